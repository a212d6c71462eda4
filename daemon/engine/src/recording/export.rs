use std::io::{self, Write};
use std::time::Duration;

use tickrig_hysysj::Type;

use super::{Entry, Reader, pb};
use crate::Problem;
use crate::files::{TraceColumn, TraceWriter};
use crate::plan::TraceFormat;

/// Writes a recording's trace as `sim` would, with the run's own series too if `with_times`.
/// Gives a warning for whatever the recording lacks. The outer error is the output's.
pub fn export(
    mut reader: Reader,
    format: TraceFormat,
    with_times: bool,
    out: impl Write,
) -> io::Result<Result<Vec<String>, Problem>> {
    let extra = if with_times { reader.layout().run_series() } else { Vec::new() };
    let extra_columns =
        extra.iter().map(|(name, _)| TraceColumn { name: name.clone(), is_signal: false, ty: Some(Type::Int) });
    let period = Duration::from_nanos(reader.setup().settings.as_ref().map_or(0, |settings| settings.wcrt_ns));
    let mut trace =
        TraceWriter::with_columns(out, format, reader.layout().signals.iter().cloned().chain(extra_columns), period)?;
    let (mut warnings, mut is_whole) = (Vec::new(), false);
    let read = loop {
        match reader.next_entry() {
            Ok(Some(Entry::Row(row))) => {
                trace.row_of(
                    row.tick.tick,
                    row.cells.iter().copied().chain(extra.iter().map(|(_, series)| (false, series.value(row)))),
                )?;
            }
            Ok(Some(Entry::Event(pb::Event { what: Some(pb::event::What::Gap(gap)), .. }))) => {
                warnings.push(format!("ticks {} to {} were not recorded", gap.first_tick, gap.last_tick));
            }
            Ok(Some(Entry::Event(_))) => {}
            Ok(Some(Entry::End(end))) => is_whole = !end.interrupted,
            Ok(None) => break Ok(()),
            Err(problem) => break Err(problem),
        }
    };
    trace.finish()?;
    warnings
        .extend((!is_whole).then(|| "the run was cut off or is still going, so its last ticks may be missing".into()));
    Ok(read.map(|()| warnings))
}
