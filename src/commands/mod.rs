//! What drives the stages: the library's entry points, and the command line.

pub mod cli;
pub(crate) mod compare;
pub(crate) mod family;
pub(crate) mod fit;
pub mod host;
pub(crate) mod info;
pub(crate) mod observation;
pub(crate) mod options;
pub(crate) mod pipeline;
pub(crate) mod run;
mod validate;
