//! Building: values, large sets, failures, and the job as a library.

mod failures;
mod large;
mod library;
mod ordered;
mod values;
