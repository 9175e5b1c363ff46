use super::{Given, KeyTable, List, Repeated, keys};
use crate::base::units::{Count, Length};

keys! {
    struct Inner {
        /// Required.
        #[range("1 kpc", "2 Mpc")]
        radius: Length,
    }
}

keys! {
    struct Outer: Default {
        #[heading = "First"]
        /// Has a default,
        /// and two lines.
        pixels: Count = Count(512),
        /// Has a default that is not stored.
        #[or = 4.2]
        slope: Option<f64>,
        #[heading = "Second"]
        /// A list.
        levels: List<f64>,
        /// Adds up.
        regions: Repeated,
        /// Tables.
        clouds: Option<Vec<Inner>>,
    }
}

fn read(text: &str) -> Result<Outer, String> {
    let outer = Outer::from_table(&text.parse().unwrap());
    outer.and_then(|outer| outer.check_ranges().map(|()| outer)).map_err(|error| error.to_string())
}

#[test]
fn a_declaration_gives_the_help_the_heading_and_the_default() {
    let keys = Outer::keys();
    assert_eq!(keys[0].description(), "Has a default, and two lines. [default: 512]");
    assert_eq!((keys[1].heading, keys[1].default.as_str(), keys[4].heading), ("First", "4.2", "Second"));
    assert!(Inner::keys()[0].is_required && !keys[2].is_required);
}

#[test]
fn a_default_that_a_method_fills_in_is_not_stored() {
    let outer = Outer::default();
    assert_eq!((outer.slope(), outer.to_table().get("slope")), (4.2, None));
}

#[test]
fn an_error_names_its_key_in_full() {
    for (text, message) in [
        ("pixel = 3", "`pixel` is not a known key; did you mean `pixels`?"),
        ("slope = 'a'", "`slope` is not valid: \"a\" is not a number"),
        ("[[clouds]]", "`clouds[0].radius` is missing, and has no default; add it"),
        ("[[clouds]]\nradius = '3 Mpc'", "`clouds[0].radius` is 3 Mpc, but must be from 1 kpc to 2 Mpc"),
    ] {
        assert_eq!(read(text).unwrap_err(), message);
    }
}

#[test]
fn a_flags_text_is_split_at_commas_unless_the_flag_is_repeated() {
    let mut given = Given::<Outer>::default();
    for (key, text) in [("levels", "9"), ("levels", "1, 2"), ("regions", "box(1,2)"), ("regions", "3")] {
        given.set(key, text.into()).unwrap();
    }
    assert_eq!(*given.values.levels, [1.0, 2.0]);
    assert_eq!(*given.values.regions, ["box(1,2)", "3"]);
    assert!(given.has("levels") && !given.has("pixels"));
}
