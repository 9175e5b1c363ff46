//! A flag for each of a command's keys.

use crate::base::error::Result;
use crate::base::keys::{Form, Key, KeyTable};
use crate::commands::keyed::Keyed;
use crate::commands::observation::Observation;
use crate::snapshot::Assumptions;
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches};

/// The keys as their flags have set them. A faulty value is our error, and not clap's.
pub(super) struct KeyFlags<Keys>(pub Result<Keys>);

/// An observation that takes only the assumptions about its snapshot.
#[derive(Default)]
pub(super) struct AssumptionKeys(pub Observation);

impl Keyed for AssumptionKeys {
    fn keys() -> Vec<Key> {
        Assumptions::keys()
    }

    fn with_value(self, key: &str, value: toml::Value) -> Result<Self> {
        self.0.with_value(key, value).map(Self)
    }
}

fn flag(key: Key) -> Arg {
    let value_name = match key.kind.form {
        Form::Switch => "yes|no".into(),
        Form::List => format!("{},…", key.kind.name.to_uppercase()),
        _ => key.kind.name.to_uppercase().replace(" OR ", "|"),
    };
    let flag = Arg::new(key.name).long(key.name.replace('_', "-")).value_name(value_name);
    let flag = flag.help(key.description()).help_heading(key.heading);
    match key.kind.form {
        Form::Switch => flag.num_args(0..=1).default_missing_value("yes"),
        Form::Repeated => flag.action(ArgAction::Append).allow_hyphen_values(true),
        _ => flag.allow_hyphen_values(true),
    }
}

impl<Keys: Keyed> Args for KeyFlags<Keys> {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.args(Keys::keys().into_iter().map(flag))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl<Keys: Keyed> FromArgMatches for KeyFlags<Keys> {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let values_of = |key: Key| {
            let texts = matches.get_many::<String>(key.name).into_iter().flatten();
            texts.map(move |text| (key.name, text.as_str().into()))
        };
        Ok(Self(Keys::of(Keys::keys().into_iter().flat_map(values_of))))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|keys| *self = keys)
    }
}
