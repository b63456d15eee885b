//! What one file says about the rows of others: NSRL's products, and the signatures that ClamAV ignores.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use digestmap_support::JOIN_SEPARATOR;
use hashbrown::{HashMap, HashSet};
use md5::{Digest, Md5};

use crate::Options;

/// The inputs of a job, and their tables once a file has needed them.
#[derive(Debug)]
pub(crate) struct Inputs {
    pub paths: Vec<PathBuf>,
    pub tables: OnceLock<Arc<SideTables>>,
}

#[derive(Debug, Default)]
pub(crate) struct SideTables {
    /// The lines of `.ign2` files: a signature's name, and perhaps a colon and the MD5 of its line.
    pub ignored: HashSet<Vec<u8>>,
    pub packages: Packages,
}

impl SideTables {
    /// Whether ClamAV would ignore the signature `D:size:name`.
    pub fn ignores(&self, line: &[u8]) -> bool {
        let name = line.split(|&byte| byte == b':').nth(2).unwrap_or_default();
        let with_md5 = || [name, faster_hex::hex_string(&Md5::digest(line)).as_bytes()].join(&b':');
        self.ignored.contains(name) || self.ignored.contains(&with_md5())
    }
}

/// The label of each package, by the text of its number.
pub(crate) type Labels = HashMap<Vec<u8>, Vec<u8>>;

/// The columns by which a file names its package: in RDSv3, in its full deltas, and in the older CSV.
pub(crate) const PACKAGE_COLUMNS: [&str; 3] = ["package_id", "object_id", "ProductCode"];

/// The joins that lead from a file to a label: the value column that needs each, the table, and the two
/// columns. The full schema's `PKG` drops some packages, so its own tables are read.
const JOINS: [[&str; 4]; 10] = [
    ["product", "PACKAGE_OBJECT", "object_id", "package_id"],
    ["product", "PKG", "package_id", "name"],
    ["product", "APPLICATION", "package_id", "name"],
    ["product", "NSRLProd", "ProductCode", "ProductName"],
    ["application_type", "PACKAGE_OBJECT", "object_id", "package_id"],
    ["application_type", "PKG", "package_id", "application_type"],
    ["application_type", "APPLICATION", "package_id", "application_id"],
    ["application_type", "APPLICATION_APPLICATION_TYPE", "application_id", "application_type_id"],
    ["application_type", "APPLICATION_TYPE", "application_type_id", "description"],
    ["application_type", "NSRLProd", "ProductCode", "ApplicationType"],
];

/// The joins that the user's value column needs, as a table and two columns. Most need none.
pub(crate) fn joins(options: &Options) -> impl Iterator<Item = [&'static str; 3]> {
    let is_for =
        |name: &str| options.value_column.as_ref().is_some_and(|it| it.eq_ignore_ascii_case(name));
    JOINS.iter().filter(move |join| is_for(join[0])).map(|&[_, table, from, to]| [table, from, to])
}

/// Whether the column `name` gives a package, and the user wants labels that come from there.
pub(crate) fn package_column(name: &[u8], options: &Options) -> Option<&'static str> {
    joins(options).next().and(PACKAGE_COLUMNS.into_iter().find(|it| it.as_bytes() == name))
}

/// A column and a value in it.
type Node = (&'static str, Vec<u8>);

/// The rows of the joins.
#[derive(Debug, Default)]
pub(crate) struct Packages(pub HashMap<Node, BTreeSet<Node>>);

impl Packages {
    /// Takes in a row of `table`, whose cells `get` gives by name.
    pub fn add(&mut self, table: &[u8], options: &Options, get: impl Fn(&str) -> Vec<u8>) {
        for [_, from, to] in joins(options).filter(|join| join[0].as_bytes() == table) {
            self.0.entry((from, get(from))).or_default().insert((to, get(to)));
        }
    }

    /// The label for each value of `column`: the distinct names of all its rows, in byte order.
    pub fn labels(&self, column: &str) -> Labels {
        let label = |start: &Node| {
            let (mut waiting, mut names) = (vec![start], BTreeSet::new());
            while let Some(node) = waiting.pop() {
                waiting.extend(self.0.get(node).into_iter().flatten());
                let is_name = JOINS.iter().all(|join| join[2] != node.0) && !node.1.is_empty();
                names.extend(is_name.then_some(&node.1[..]));
            }
            (start.1.clone(), Vec::from_iter(names).join(JOIN_SEPARATOR.as_bytes()))
        };
        self.0.keys().filter(|node| node.0 == column).map(label).collect()
    }
}
