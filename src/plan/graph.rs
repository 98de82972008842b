//! Derives the dependencies of tasks from the blocks that their steps read and write.
//!
//! Tasks come in the order of the sequential algorithm. One waits for the last writer of each block
//! that it uses, and for the readers since then of each block that it writes. Blocks are numbers
//! here, and only the algorithm knows what they stand for.

use crate::cost::ENTRY_BYTES;
use crate::memory::Grow;
use crate::{Error, Result};
use tilechol_scheduler::{GraphBuilder, Input, TaskGraph};

const NOBODY: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct History {
    writer: u32,
    /// The latest reader since then, in the list of readings.
    reading: u32,
}

#[derive(Clone, Copy)]
struct Reading {
    task: u32,
    previous: u32,
}

#[derive(Default)]
pub(super) struct Graph {
    tasks: GraphBuilder,
    blocks: Vec<History>,
    readings: Vec<Reading>,
    /// What the open task waits for.
    inputs: Vec<Input>,
}

impl Graph {
    /// The open task reads this many entries of a block.
    #[inline]
    pub fn reads(&mut self, block: u32, entries: usize) -> Result<()> {
        let (task, History { writer, reading }) = (self.task(), self.history(block)?);
        if writer == task {
            return Ok(());
        }
        if self.readings.get(reading as usize).is_none_or(|reading| reading.task != task) {
            if self.readings.len() == NOBODY as usize {
                return Err(self.refusal());
            }
            self.blocks[block as usize].reading = self.readings.len() as u32;
            self.readings.try_push(Reading { task, previous: reading })?;
        }
        self.wait_for(writer, entries)
    }

    /// The open task writes a block, of which it reads this many entries first.
    #[inline]
    pub fn writes(&mut self, block: u32, entries: usize) -> Result<()> {
        let (task, History { writer, mut reading }) = (self.task(), self.history(block)?);
        self.blocks[block as usize] = History { writer: task, reading: NOBODY };
        while let Some(&Reading { task: reader, previous }) = self.readings.get(reading as usize) {
            self.wait_for(reader, 0)?;
            reading = previous;
        }
        self.wait_for(writer, entries)
    }

    /// Ends the open task, which is predicted to take `cost` nanoseconds.
    pub fn end_task(&mut self, cost: f64) -> Result<()> {
        self.tasks.add(cost, &mut self.inputs).map_err(|_| self.refusal())?;
        self.inputs.clear();
        Ok(())
    }

    pub fn finish(self) -> TaskGraph {
        self.tasks.finish()
    }

    /// The edges take about as much memory as the readings, and must double.
    fn refusal(&self) -> Error {
        Error::out_of_memory(2 * size_of_val(&self.readings[..]) as u64)
    }

    fn task(&self) -> u32 {
        self.tasks.len() as u32
    }

    #[inline]
    fn history(&mut self, block: u32) -> Result<History> {
        while self.blocks.len() <= block as usize {
            self.blocks.try_push(History { writer: NOBODY, reading: NOBODY })?;
        }
        Ok(self.blocks[block as usize])
    }

    #[inline]
    fn wait_for(&mut self, task: u32, entries: usize) -> Result<()> {
        if task == NOBODY || task == self.task() {
            return Ok(());
        }
        let bytes = (entries * ENTRY_BYTES) as f32;
        match self.inputs.last_mut().filter(|last| last.task == task) {
            Some(last) => last.bytes += bytes,
            None => self.inputs.try_push(Input { task, bytes })?,
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_waits_for_the_last_writer_and_a_writer_for_the_readers() -> Result<()> {
        let tasks: [(&[u32], &[u32]); 5] =
            [(&[], &[0, 1]), (&[0], &[2]), (&[0, 0], &[3]), (&[0], &[0]), (&[0, 1], &[])];
        let mut graph = Graph::default();
        for (reads, writes) in tasks {
            reads.iter().try_for_each(|&block| graph.reads(block, 1))?;
            writes.iter().try_for_each(|&block| graph.writes(block, 0))?;
            graph.end_task(1.0)?;
        }
        let graph = graph.finish();
        let dependencies: Vec<_> = (0..5).map(|task| graph.dependencies(task)).collect();
        assert_eq!(dependencies, [&[][..], &[0], &[0], &[0, 1, 2], &[0, 3]]);
        assert_eq!(Vec::from_iter(graph.inputs(2)), [Input { task: 0, bytes: 16.0 }]);
        Ok(())
    }
}
