//! What a run reads and writes, for the guard of its folder.

use crate::base::error::Result;
use crate::commands::options::Options;
use crate::formats::{Destination, Existing};
use crate::pipeline::{CHECKPOINT, PIPELINE, Pipeline, Resolved};
use std::path::PathBuf;

/// Refuses a folder that cannot take the run.
pub(crate) fn destination_of_run(pipeline: &Pipeline, resolved: &Resolved, options: &Options) -> Result<Destination> {
    let folder = &options.output;
    let stored = folder.join(PIPELINE).canonicalize().ok();
    let is_stored = |file: &PathBuf| stored.is_some() && file.canonicalize().ok() == stored;
    // A run's pipeline.toml can be run again in place, where it is written anew with the values in force. As the base
    // of another pipeline it is an input like any other, unless the same run goes on.
    let mut files = pipeline.files();
    if options.existing == Existing::Keep {
        files.retain(|file| !is_stored(file));
    } else if !options.is_family_member {
        files.pop_if(|file| is_stored(file));
    }
    let has_begun = [CHECKPOINT, "snapshots"].iter().any(|name| folder.join(name).exists());
    let destination = Destination {
        path: folder.clone(),
        existing: options.existing,
        inputs: [files, resolved.inputs()].concat(),
        names: resolved.file_names()?,
        can_resume: has_begun && !options.is_family_member,
    };
    destination.check().map(|()| destination)
}
