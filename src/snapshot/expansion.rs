//! Which factors of a and h a snapshot's numbers hold.

use super::{Assumptions, Column, Conventions, GadgetHeader};
use crate::base::error::{Error, Result, require, require_within};
use crate::base::numerals::rounded;
use std::path::Path;

pub(super) struct Expansion {
    /// `None` unless the snapshot is cosmological.
    pub a: Option<f64>,
    /// 1 if no factor of it applies.
    pub h: f64,
    pub assumed: Vec<String>,
    pub warnings: Vec<String>,
}

impl GadgetHeader {
    fn time_is_scale_factor(&self) -> bool {
        (self.time * (1.0 + self.redshift) - 1.0).abs() < 1e-4
    }
}

impl Expansion {
    pub(super) fn of(
        path: &Path,
        header: &GadgetHeader,
        conventions: &Conventions,
        given: &Assumptions,
    ) -> Result<Self> {
        let has_cosmology = header.hubble > 0.0 && header.omega_matter > 0.0;
        // An isolated run's redshift is 0.
        let is_in_the_past = conventions.omits_cosmology && header.redshift != 0.0;
        let looks_comoving = header.time_is_scale_factor() && (has_cosmology || is_in_the_past);
        let file_is_comoving = conventions.comoving.unwrap_or(looks_comoving);
        let mut expansion = Self { a: None, h: 1.0, assumed: Vec::new(), warnings: Vec::new() };
        if given.comoving.map_or(file_is_comoving, bool::from) {
            expansion.a = Some(scale_factor(path, header)?);
        }
        // `--comoving no` on a cosmological file asks for its bare numbers.
        let isolated_h = conventions.needs_h_if_isolated && !file_is_comoving && header.hubble > 0.0;
        let holds_h = expansion.a.is_some() || isolated_h || given.hubble_param.is_some();
        if given.h_factors.map_or(holds_h, bool::from) {
            expansion.take_h(header, conventions, given)?;
        } else if given.hubble_param.is_some() && expansion.a.is_none() {
            expansion.warnings.push("`hubble_param` has no effect, because `h_factors` is off".into());
        }
        let h = rounded(expansion.h, 5);
        if given.comoving.is_none() && conventions.comoving.is_none() {
            expansion.assumed.push(match expansion.a {
                Some(a) => format!(
                    "comoving units with a = {} and h = {h}, because the header's time is 1/(1+z) (--comoving, --hubble-param)",
                    rounded(a, 5)
                ),
                None if expansion.h != 1.0 => {
                    "no factors of a, because the header is not that of a cosmological run (--comoving)".into()
                }
                None => "physical units with no factors of a or h, because the header is not that of a cosmological run (--comoving, --hubble-param)".into(),
            });
            expansion.warn_of_doubt(header, conventions);
        }
        if expansion.a.is_none() && expansion.h != 1.0 && given.hubble_param.is_none() && given.h_factors.is_none() {
            expansion.assumed.push(format!(
                "this isolated run's units hold the file's h = {h}, as those of its code do (--hubble-param 1 takes it out)"
            ));
        }
        Ok(expansion)
    }

    fn take_h(&mut self, header: &GadgetHeader, conventions: &Conventions, given: &Assumptions) -> Result<()> {
        let in_header = Some(header.hubble).filter(|h| *h > 0.0);
        let stated = in_header.or(conventions.cosmology.hubble_param.filter(|_| !conventions.units_hold_h));
        self.h = match (given.hubble_param, stated) {
            // The key is the h of the expansion, which is not that of these units.
            (_, Some(h)) if conventions.cosmology.expansion_h.is_some() && self.a.is_some() => h,
            (Some(h), Some(stated)) if conventions.units_hold_h => h / stated,
            (Some(_), None) if conventions.units_hold_h => {
                if !given.starts_comoving_run {
                    self.warnings.push("`hubble_param` has no effect, because the snapshot's units have no h".into());
                }
                1.0
            }
            (None, _) if conventions.units_hold_h => 1.0,
            (Some(h), _) | (None, Some(h)) => h,
            (None, None) => {
                let remedy =
                    "is needed for units that hold h, because the header states none; give 1 if the units have none";
                require(conventions.omits_cosmology && given.h_factors.is_none(), "hubble_param", remedy)?;
                self.warnings.push(
                    "Gadget-4's binary header states no h, so h = 1 is taken. If the run's units hold h, as they usually \
                     do, its lengths and masses are too small by that factor: give --hubble-param"
                        .into(),
                );
                1.0
            }
        };
        require_within("hubble_param", self.h, 0.1, 2.0)
    }

    /// For a header that fits an isolated run as well as a cosmological one.
    fn warn_of_doubt(&mut self, header: &GadgetHeader, conventions: &Conventions) {
        let h_applies_anyway = conventions.scalings.contains_key(&Column::Position) && conventions.needs_h_if_isolated;
        if !header.time_is_scale_factor() || h_applies_anyway {
            return;
        }
        if self.a.is_some() && header.redshift == 0.0 && self.h != 1.0 {
            self.warnings.push(format!(
                "the header's time of 1 at redshift 0 is ambiguous: it is taken as the end of a cosmological run, with \
                 factors of h = {}, but may be an isolated run at time 1. Settle it with --comoving yes or --comoving no",
                rounded(self.h, 5)
            ));
        } else if self.a.is_none() && header.redshift > 0.0 {
            self.warnings.push(format!(
                "the header's time is 1/(1+z) for z = {}, but it lacks h or Ω_m, so its units are taken as physical. \
                 If they are comoving, give --comoving yes and --hubble-param",
                rounded(header.redshift, 5)
            ));
        }
    }
}

fn scale_factor(path: &Path, header: &GadgetHeader) -> Result<f64> {
    let a = if header.time_is_scale_factor() { header.time } else { 1.0 / (1.0 + header.redshift) };
    if !(1e-4..=10.0).contains(&a) {
        let problem =
            format!("its redshift, {}, is not that of a cosmological run; use --comoving no", header.redshift);
        return Err(Error::in_file(path, problem));
    }
    Ok(a)
}
