//! Looks up the digests given as arguments in an index that is part of this program.
//!
//! ```sh
//! cargo run -p digestmap-example-embed -- 5d41402abc4b2a76b9719d911017c592
//! ```

use digestmap::Index;

static BLOCKLIST: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/blocklist.dmap"));

fn main() -> Result<(), digestmap::Error> {
    // Opening copies nothing, and takes the same time at any size.
    let index = Index::from_bytes(BLOCKLIST)?;
    for digest in std::env::args().skip(1) {
        match index.get_hex(&digest)? {
            Some(name) => println!("{digest} is {name}"),
            None => println!("{digest} is not listed"),
        }
    }
    Ok(())
}
