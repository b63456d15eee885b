//! The follower of a path. A snapshot is an ordinary handle, which `digestmap_close` releases.

use std::ffi::{c_char, c_int, c_void};

use digestmap::{Follower, Index};

use crate::status::guard;
use crate::{Handle, OK, Out, access, given, path_in};

type Accept = unsafe extern "C" fn(&Index, *mut c_void) -> c_int;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_follow(
    path: *const c_char,
    how: c_int,
    follower: Out<'_, Option<Box<Follower>>>,
) -> c_int {
    guard(|| {
        let follower = given(follower)?.write(None);
        // SAFETY: the contract.
        let path = unsafe { path_in(path) }?;
        *follower = Some(Box::new(match access(how)? {
            // SAFETY: the header passes on the rule that a mapped file must not change.
            Some(access) => unsafe { Follower::map(path, access) }?,
            None => Follower::read(path)?,
        }));
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn digestmap_follower_close(follower: Option<Box<Follower>>) {
    drop(follower);
}

#[unsafe(no_mangle)]
pub extern "C" fn digestmap_snapshot(follower: Option<&Follower>, index: Out<'_, Handle>) -> c_int {
    guard(|| {
        let index = given(index)?.write(Handle::NULL);
        *index = Handle::new(given(follower)?.snapshot());
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn digestmap_refresh(
    follower: Option<&Follower>,
    accept: Option<Accept>,
    context: *mut c_void,
) -> c_int {
    // SAFETY: by the contract, the function may be called with its context. An error that it passes on from
    // one of our functions is below 0, and must not count as a yes.
    let accepts = |index: &Index| accept.is_none_or(|accept| unsafe { accept(index, context) } > 0);
    guard(|| Ok(given(follower)?.refresh_if(accepts)?.into()))
}
