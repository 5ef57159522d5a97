//! Value change dumps, for PulseView and GTKWave.

use std::collections::BTreeMap;
use std::io::{self, Write};

use sidetwin_scenarios::Run;
use sidetwin_sim_core::{Entry, Instant, Signal, SignalId, SignalKind, Sink};
use vcd::{IdCode, SimulationCommand, TimescaleUnit, VarType, Writer};

struct Dump<W: Write> {
    writer: Writer<W>,
    /// A state has a wire for each of its names, since PulseView shows neither text nor vectors.
    codes: BTreeMap<SignalId, Vec<IdCode>>,
    at: Instant,
    status: io::Result<()>,
}

impl<W: Write> Dump<W> {
    fn declare(&mut self, signal: &Signal) -> io::Result<Vec<IdCode>> {
        // Viewers take a dot for a step down the hierarchy, and PulseView shows only the last part.
        let name = signal.name.replace('.', "_");
        match signal.kind {
            SignalKind::Flag => Ok(vec![self.writer.add_wire(1, &name)?]),
            SignalKind::Number => Ok(vec![self.writer.add_var(VarType::Real, 64, &name, None)?]),
            SignalKind::State(states) => states
                .iter()
                .map(|state| self.writer.add_wire(1, &format!("{name}_{state}")))
                .collect(),
        }
    }

    fn change(&mut self, at: Instant, id: SignalId, signal: &Signal, value: f64) -> io::Result<()> {
        if std::mem::replace(&mut self.at, at) != at {
            self.writer.timestamp(at.as_micros())?;
        }
        let mut codes = self.codes.get(&id).into_iter().flatten().enumerate();
        codes.try_for_each(|(index, &code)| match signal.kind {
            SignalKind::Flag => self.writer.change_scalar(code, value != 0.0),
            SignalKind::Number => self.writer.change_real(code, value),
            SignalKind::State(_) => self.writer.change_scalar(code, value == index as f64),
        })
    }
}

impl<W: Write> Sink for Dump<W> {
    fn accept(&mut self, at: Instant, _: u32, entry: Entry<'_>) {
        if let (Entry::Change { id, signal, value }, Ok(())) = (entry, &self.status) {
            self.status = self.change(at, id, signal, value);
        }
    }
}

/// Writes every signal of one subject, in microseconds.
pub fn write(run: &Run<'_>, subject: u32, out: impl Write) -> io::Result<()> {
    let watchlist = &run.scenario.watchlist;
    let mut dump = Dump {
        writer: Writer::new(out),
        codes: BTreeMap::new(),
        at: Instant::ZERO,
        status: Ok(()),
    };
    dump.writer.timescale(1, TimescaleUnit::US)?;
    dump.writer.add_module(&format!("{}{subject}", run.scenario.subjects().0))?;
    for (id, signal) in watchlist.published() {
        let codes = dump.declare(signal)?;
        dump.codes.insert(id, codes);
    }
    dump.writer.upscope()?;
    dump.writer.enddefinitions()?;
    dump.writer.timestamp(0)?;
    dump.writer.begin(SimulationCommand::Dumpvars)?;
    watchlist
        .published()
        .try_for_each(|(id, signal)| dump.change(Instant::ZERO, id, signal, 0.0))?;
    dump.writer.end()?;
    run.replay(subject, &mut dump);
    dump.status?;
    // Viewers draw up to the last time that they see.
    dump.writer.timestamp(run.end().successor().as_micros())
}
