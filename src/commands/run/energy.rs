//! A run's energy ledger through time, as a table and as a figure.

use super::record::RunState;
use crate::base::units::MYR;
use crate::formats::{Axis, Curve, Figure, Mark, Panel, Table};
use crate::simulation::Ledger;

fn times(record: &RunState) -> impl Iterator<Item = f64> {
    record.ledgers.iter().map(|(time, _)| time / MYR)
}

fn ledgers(record: &RunState) -> impl Iterator<Item = &Ledger> {
    record.ledgers.iter().map(|(_, ledger)| ledger)
}

pub(super) fn table(record: &RunState) -> Table {
    let mut table = Table::new("energy").column("time", "Myr", "", times(record));
    for (index, name) in Ledger::NAMES.into_iter().enumerate() {
        table = table.column(&name.replace(' ', "_"), "erg", "", ledgers(record).map(|ledger| ledger.entries()[index]));
    }
    table.column("total", "erg", "conserved", ledgers(record).map(|ledger| ledger.total()))
}

pub(super) fn figure(record: &RunState) -> Figure {
    let curves = Ledger::NAMES.into_iter().enumerate().filter_map(|(index, name)| {
        let sizes = || ledgers(record).map(|ledger| ledger.entries()[index].abs());
        sizes().any(|size| size != 0.0).then(|| Curve::new(Mark::Line, index + 1, name, times(record).zip(sizes())))
    });
    let largest = ledgers(record).flat_map(|ledger| ledger.entries()).map(f64::abs).fold(0.0, f64::max);
    let (_, first) = &record.ledgers[0];
    let drifts = times(record).zip(ledgers(record).map(|ledger| 100.0 * ledger.drift_since(first)));
    let time = Axis::linear("time [Myr]");
    let energy = Axis::log("|energy| [erg]").between(1e-9 * largest, 3.0 * largest);
    let energies = Panel::new("Energy ledger", time.clone(), energy).with(curves);
    let drift = Panel::new("Drift of the total", time, Axis::linear("%")).with([Curve::new(Mark::Line, 0, "", drifts)]);
    Figure::new(2, [energies, drift])
}
