//! Whether AVX-512 may be used where the processor has it.

use std::sync::LazyLock;

static IS_SWITCHED_OFF: LazyLock<bool> = LazyLock::new(|| {
    std::env::var_os("DIGESTMAP_NO_AVX512").is_some_and(|value| !value.is_empty() && value != "0")
});

/// `false` if `DIGESTMAP_NO_AVX512=1` was set at the first call. That call allocates, so opening an index
/// makes it, and no lookup does.
#[inline]
pub fn may_use_avx512() -> bool {
    !*IS_SWITCHED_OFF
}
