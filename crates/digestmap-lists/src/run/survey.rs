//! Reads the side tables of a job's inputs. A table may come after the file that needs it, so this is a
//! pass of its own, which opens only files whose names suggest one. Any fault is left to the main pass.

use std::cell::Cell;
use std::path::PathBuf;

use digestmap_unpack::{Limits, Memory};

use crate::Options;
use crate::bytes::{has_extension, starts_with, trim};
use crate::error::Halt;
use crate::formats::chunks::LineEnd;
use crate::formats::table::dialect::Dialect;
use crate::formats::table::{sql, sqlite};
use crate::open::clamav;
use crate::open::content::{Content, Origin, Visitor};
use crate::open::opener::Opener;
use crate::side_tables::{SideTables, joins};

const PRODUCTS: &str = "NSRLProd";

struct Survey<'a> {
    options: &'a Options,
    tables: SideTables,
}

pub(super) fn of(paths: &[PathBuf], options: &Options) -> SideTables {
    let mut survey = Survey { options, tables: SideTables::default() };
    let (memory, bytes_read) =
        (Memory::new(Limits::for_list(options.unpack_memory), None), Cell::new(0));
    // NSRL's file list may be named alone, and have its products beside it.
    let beside = paths.iter().filter(|it| it.is_file()).map(|it| it.with_file_name("NSRLProd.txt"));
    for path in paths.iter().cloned().chain(beside).filter(|it| it.is_file() || it.is_dir()) {
        let _ = Opener::new(&mut survey, options, &bytes_read, &memory).path(&path);
    }
    survey.tables
}

impl Visitor for Survey<'_> {
    fn wants(&self, Origin { name, path, .. }: Origin<'_>) -> bool {
        // A database in an archive would have to be copied, and has its own tables anyway.
        let has_packages = starts_with(name, PRODUCTS.as_bytes())
            || has_extension(name, &["sql"])
            || has_extension(name, &["db"]) && path.is_some();
        has_extension(name, &["ign2", "cvd", "cld", "zip", "tar", "tgz", "7z"])
            || has_packages && joins(self.options).next().is_some()
    }

    fn visit(&mut self, origin: Origin<'_>, content: Content<'_>) -> Result<(), Halt> {
        let (options, SideTables { ignored, packages }) = (self.options, &mut self.tables);
        let mut text = Vec::new();
        match content {
            Content::Database(file) => {
                sqlite::Database::open(&file, 1)?.add_packages(packages, options)?
            }
            Content::Text(input, _) if has_extension(origin.name, &["sql"]) => {
                sql::add_packages(input, packages, options)?
            }
            Content::Text(input, _) => _ = input.read_to_end(&mut text)?,
            _ => {}
        }
        let mut lines = LineEnd::Any.lines(&text).map(|line| trim(&text[line]));
        if clamav::is_ignore_list(origin.name) {
            ignored.extend(lines.filter(|line| !line.is_empty()).map(<[u8]>::to_vec));
        } else if let Some(header) = lines.next().map(|line| Dialect::new(b',').cells(line)) {
            for cells in lines.map(|line| Dialect::new(b',').cells(line)) {
                packages.add(PRODUCTS.as_bytes(), options, |name| cells.under(&header, name));
            }
        }
        Ok(())
    }
}
