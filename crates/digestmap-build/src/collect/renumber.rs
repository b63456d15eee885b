//! Spills and sorts the labels, and changes the values of the entries to match.

use std::io;

use crate::Operation;
use crate::collect::collected::Collected;
use crate::error::{CheckStop, Error};
use crate::labels::generations::Generations;
use crate::labels::sorted::SortedLabels;

impl Collected {
    /// Spills the labels in memory as one generation, and with them the entries that refer to them.
    pub(super) fn spill_labels(&mut self) -> Result<(), Error> {
        self.check_whole()?;
        let (folder, threads) = (&self.options.temp_dir, self.budget.threads);
        let generations = match &mut self.generations {
            Some(generations) => generations,
            none => none.insert(Generations::new(folder)?),
        };
        self.is_broken = true;
        let labels = std::mem::take(&mut self.arriving).rank(threads)?;
        let generation = generations.add(&labels, threads)?;
        self.labels_spilled = generations.size().1;
        for store in
            self.tables.iter_mut().filter_map(|table| table.stores.get_mut(&Operation::INSERT))
        {
            store.renumber(None, &labels.ranks, folder)?;
            store.close_generation(generation, folder)?;
        }
        self.is_broken = false;
        Ok(())
    }

    /// Ranks all labels, once the last key has arrived and there is room to write.
    pub fn sort_labels(&mut self, check_stop: CheckStop<'_>) -> Result<(), Error> {
        if self.generations.is_some() {
            self.spill_labels()?;
        }
        let Some(generations) = self.generations.take() else {
            let ranked = std::mem::take(&mut self.arriving).rank(self.budget.threads)?;
            self.labels = SortedLabels::InMemory(ranked);
            return Ok(());
        };
        let (file, final_ranks) = generations.merge(self.budget.retained(), check_stop)?;
        self.labels = SortedLabels::OnDisk(file);
        for (generation, ranks) in final_ranks.by_generation().enumerate() {
            let ranks = ranks?;
            for store in
                self.tables.iter_mut().filter_map(|table| table.stores.get_mut(&Operation::INSERT))
            {
                check_stop()?;
                store.renumber(Some(generation), &ranks, &self.options.temp_dir)?;
            }
        }
        Ok(())
    }

    /// Refuses to go on after a failure that the caller has ignored.
    pub(super) fn check_whole(&self) -> Result<(), Error> {
        if !self.is_broken {
            return Ok(());
        }
        let cause = io::Error::other("labels were lost in an earlier failure");
        Err(Error::spill(&self.options.temp_dir)(cause))
    }
}
