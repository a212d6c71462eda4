//! Checks that a rig's links can be shared as it asks, and can carry a tick within the period.

use std::ops::Add;
use std::time::Duration;

use tickrig_hysysj::Port;

use super::Rig;
use crate::Problem;
use crate::duration::Shown;
use crate::link::can::TickLoad;
use crate::link::{LinkSettings, LinkSpec, USUAL_BAUDS, wire_time};
use crate::plan::{BoardPlan, Pace, Settings};
use crate::report::wording::count;
use crate::table::SignalTable;

const OR_FAST_PACE: &str = "use `--pace fast`, which still holds each reaction to the WCRT";

/// What a tick of this board's puts on its bus: at the least and at the most.
fn load(board: &BoardPlan) -> [TickLoad; 2] {
    match &board.mapping {
        Some(mapping) => [TickLoad::of_frames(&board.link, &mapping.frames_of_a_tick()); 2],
        None => TickLoad::of_table(&board.link, &SignalTable::of(&board.half)),
    }
}

/// How long the longest tick spends on the wire, where that is known.
pub fn longest_wire_time(link: &LinkSettings, table: &SignalTable) -> Duration {
    match link.limiting_baud() {
        Some(baud) => wire_time(table.bytes_per_tick().1, baud),
        None if link.spec.is_can() => TickLoad::of_table(link, table)[1].time,
        None => Duration::ZERO,
    }
}

impl Rig {
    /// Gives warnings for what may go wrong, and an error for what must.
    pub(super) fn check_links(&self, boards: &[BoardPlan], settings: &Settings) -> Result<Vec<String>, Problem> {
        let mut warnings = Vec::new();
        for (at, board) in boards.iter().enumerate().filter(|(_, board)| board.link.spec != LinkSpec::Virtual) {
            let sharers: Vec<&BoardPlan> = boards.iter().filter(|other| other.link.spec == board.link.spec).collect();
            self.check_sharing(board, boards[..at].iter().filter(|other| other.link.spec == board.link.spec))?;
            let is_unmapped =
                |port: &&Port| board.mapping.as_ref().is_some_and(|it| it.sent.iter().all(|it| it.var != port.var));
            let unmapped = board.half.inputs.iter().filter(is_unmapped);
            warnings.extend(
                unmapped.map(|port| format!("`{}` is not mapped, so the controller is never told of it", port.name)),
            );
            if settings.pace == Pace::Realtime && std::ptr::eq(sharers[0], board) {
                self.check_serial_time(board, settings.wcrt)?;
                warnings.extend(self.check_bus_time(&sharers, settings.wcrt)?);
            }
        }
        Ok(warnings)
    }

    fn check_sharing<'a>(
        &self,
        board: &BoardPlan,
        earlier: impl Iterator<Item = &'a BoardPlan>,
    ) -> Result<(), Problem> {
        let (LinkSettings { spec, can, baud, .. }, name) = (&board.link, &board.half.name);
        let fail = |message: String, help: &str| Err(self.problem(None, message, help));
        if spec.is_can() && can.request_id == can.reply_id {
            return fail(
                format!("`{name}` has the id 0x{} both ways", can.reply_id),
                "give `request_id` and `reply_id` different values",
            );
        }
        for other in earlier {
            let (theirs, both) = (other.link.can, format!("`{}` and `{name}`", other.half.name));
            let mut ids = [can.request_id, can.reply_id].into_iter();
            if !spec.is_can() {
                return fail(format!("two boards are both on {spec}"), "give each half a link of its own");
            } else if let Some(id) = ids.find(|id| [theirs.request_id, theirs.reply_id].contains(id)) {
                return fail(
                    format!("{both} both use the id 0x{id} on {spec}"),
                    "give each its own `request_id` and `reply_id`",
                );
            } else if (can.is_fd, can.bitrate, can.data_bitrate, *baud)
                != (theirs.is_fd, theirs.bitrate, theirs.data_bitrate, other.link.baud)
            {
                return fail(
                    format!("{both} disagree about {spec}"),
                    "give both the same `fd`, `bitrate`, `data_bitrate` and `baud`",
                );
            }
        }
        Ok(())
    }

    fn check_serial_time(&self, board: &BoardPlan, period: Duration) -> Result<(), Problem> {
        let (bytes, _) = SignalTable::of(&board.half).bytes_per_tick();
        let Some(baud) = board.link.limiting_baud().filter(|&baud| wire_time(bytes, baud) > period) else {
            return Ok(());
        };
        let (needed, shown) = (Shown(wire_time(bytes, baud)), Shown(period));
        let message =
            format!("at {baud} baud, a tick's {bytes} bytes take {needed} on the wire, and the period is {shown}");
        // The reaction needs its share of the period too.
        let enough = USUAL_BAUDS.iter().find(|&&baud| wire_time(bytes, baud) <= period / 2);
        let faster = enough.map_or(String::new(), |baud| format!("run the board and `--baud` at {baud} or more, or "));
        Err(self.problem(None, message, format!("{faster}{OR_FAST_PACE}")))
    }

    fn check_bus_time(&self, sharers: &[&BoardPlan], period: Duration) -> Result<Option<String>, Problem> {
        let (first, spec) = (sharers[0], &sharers[0].link.spec);
        if !spec.is_can() {
            return Ok(None);
        }
        let [least, most] =
            [0, 1].map(|end| sharers.iter().map(|it| load(it)[end]).fold(TickLoad::default(), Add::add));
        let told = |load: TickLoad| {
            let (frames, time) = (count(load.frames as u64, "frame"), Shown(load.time));
            format!("{frames} can take {time} on {spec}, with stuff bits, and the period is {}", Shown(period))
        };
        if least.time > period {
            let otherwise = if first.mapping.is_some() { "map fewer messages" } else { OR_FAST_PACE };
            let help = format!("raise the bit rate at both ends, or {otherwise}");
            return Err(self.problem(None, format!("a tick's {}", told(least)), help));
        }
        Ok((most.time > period).then(|| format!("with the longest values, a tick's {}", told(most))))
    }
}
