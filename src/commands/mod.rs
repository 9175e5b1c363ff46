//! What drives the stages: the library's entry points.

pub(crate) mod atlas;
pub(crate) mod cluster;
pub(crate) mod compare;
pub(crate) mod family;
pub(crate) mod fit;
pub(crate) mod info;
pub(crate) mod keyed;
pub(crate) mod observation;
pub(crate) mod options;
pub(crate) mod run;
