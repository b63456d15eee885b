//! Workbooks and other office documents.

use crate::lists::containers::zip;
use crate::support::{Sandbox, digests, expand};

/// A zip archive of `parts`, each a path and a template.
fn document(parts: &[(&str, &str)]) -> Vec<u8> {
    let texts: Vec<_> = parts.iter().map(|(_, text)| expand(text)).collect();
    zip(&parts
        .iter()
        .zip(&texts)
        .map(|((path, _), text)| (*path, text.as_bytes()))
        .collect::<Vec<_>>())
}

/// A workbook whose one sheet has these rows of cells. A cell that starts with `=` is a formula.
fn workbook(rows: &[&[&str]], drawing: &str) -> Vec<u8> {
    let cell = |text: &&str| match text.strip_prefix('=') {
        Some(formula) => format!("<c><f>{formula}</f><v/></c>"),
        None => format!("<c t='inlineStr'><is><t>{text}</t></is></c>"),
    };
    let rows: String = rows
        .iter()
        .map(|row| format!("<row>{}</row>", row.iter().map(cell).collect::<String>()))
        .collect();
    document(&[
        ("xl/workbook.xml", ""),
        ("xl/worksheets/sheet1.xml", &format!("<worksheet>{rows}</worksheet>")),
        ("xl/drawings/drawing1.xml", drawing),
    ])
}

#[test]
fn a_workbook_loses_no_digest() {
    let sandbox = Sandbox::new();
    let text_box = "<d><from><row>5</row></from><a:p><a:r><a:t><m2></a:t></a:r></a:p></d>";
    for (rows, drawing, expected) in [
        (
            &[&["md5", "name"][..], &["<m1>_x000D_\n<m2>", "a"], &["<m3>_x000D_", "b"]][..],
            "",
            "m1 m2 m3",
        ),
        (
            &[
                &["name", "md5", "imphash"],
                &["<m7>", "<m1>", "<m8>", "check this"],
                &["b", "<m2>", "<m9>"],
            ],
            "",
            "m1 m2",
        ),
        (&[&["No.", "md5"], &["# 1", "<m1>"], &["#2", "<m2>"]], "", "m1 m2"),
        (
            &[
                &["md5", "name"],
                &["=HYPERLINK(\"https://a.example/<m7>\",\"<m1>\")", "a"],
                &["=\"<m2>\"", "b"],
            ],
            "",
            "m1 m2",
        ),
        (&[&["md5", "name"], &["<m1>", "a"]], text_box, "m1 m2"),
    ] {
        sandbox.build("out", "", workbook(rows, drawing));
        assert_eq!(sandbox.dump("out"), digests(expected), "{rows:?}");
    }
    let said = sandbox
        .pipe(
            "build - -q -o out",
            workbook(&[&["md5", "x"], &["<m1>", "a"], &["=LOWER(Z9)", "b"]], ""),
        )
        .err;
    assert!(said.contains("/sheet1:3: a formula has no stored value"), "{said}");
}

#[test]
fn a_docx_file_is_a_report() {
    let sandbox = Sandbox::new();
    let paragraph = |text: &str| format!("<w:p><w:r><w:t>{text}</w:t></w:r></w:p>");
    let row = |cells: [&str; 3]| {
        format!(
            "<w:tr>{}</w:tr>",
            cells.map(|cell| format!("<w:tc>{}</w:tc>", paragraph(cell))).concat()
        )
    };
    let split = expand("<t1>");
    let (start, end) = split.split_at(20);
    let body = [
        format!(
            "<w:p><w:r><w:t>Block {start}</w:t></w:r><w:r><w:t>{end}</w:t><w:br/><w:t><m1></w:t></w:r></w:p>"
        ),
        format!(
            "<w:tbl>{}{}</w:tbl>",
            row(["Name", "MD5", "Imphash"]),
            row(["<m7>", "<m2>", "<m8>"])
        ),
        paragraph("Certificate thumbprints"),
        paragraph("<s7>"),
    ];
    let docx = document(&[
        ("[Content_Types].xml", ""),
        ("word/document.xml", &format!("<w:document>{}</w:document>", body.concat())),
        ("word/footnotes.xml", &paragraph("Also <s1>.")),
        ("word/settings.xml", "<id><m9></id>"),
    ]);
    sandbox.build("out", "", docx);
    assert_eq!(sandbox.dump("out"), digests("t1 m1 m2 s1"));
}

#[test]
fn each_sheet_of_an_ods_file_is_a_list() {
    let sandbox = Sandbox::new();
    let ods = |last: &str| {
        let cell =
            |text: &str| format!("<table:table-cell><text:p>{text}</text:p></table:table-cell>");
        let gap = |count| format!("<table:table-cell table:number-columns-repeated='{count}'/>");
        let row = |cells: &[String]| {
            format!("<table:table-row>{}{}</table:table-row>", cells.concat(), gap(1020))
        };
        let blank = |count| {
            format!(
                "<table:table-row table:number-rows-repeated='{count}'>{}</table:table-row>",
                gap(1024)
            )
        };
        let rows = [
            row(&[cell("imphash"), cell("a"), cell("b"), cell("md5"), cell("label")]),
            row(&[cell("<m7>"), gap(2), cell("<m1>"), cell("Wren")]),
            blank(3),
            row(&[gap(3), cell(last), cell("Tern")]),
            blank(1_048_000),
        ];
        let sheets = format!(
            "<office:spreadsheet><table:table table:name='May'>{}</table:table><table:table table:name='June'>{}</table:table></office:spreadsheet>",
            rows.concat(),
            row(&[cell("<t1>")])
        );
        document(&[("META-INF/manifest.xml", ""), ("content.xml", &sheets)])
    };
    sandbox.build("out", "--values label", ods("<m2>"));
    assert_eq!(
        sandbox.dump("out"),
        crate::support::sorted(["<m1>\tWren", "<m2>\tTern", "<t1>\t"].map(expand))
    );
    sandbox.pipe("build - -o out", ods("1.2E+31")).fails("/May:6: damaged");
}

#[test]
fn each_sheet_of_a_workbook_is_a_list() {
    let sandbox = Sandbox::new();
    let strings = expand(
        "<sst><si><t>Name</t></si><si><r><t>MD</t></r><r><t>5</t></r><rPh><t>x</t></rPh></si><si><t><m1></t></si></sst>",
    );
    let sheet = |last: &str| {
        expand(&format!(
            "<worksheet><row r='1'><c r='A1' t='s'><v>0</v></c><c r='C1' t='s'><v>1</v></c></row>\
             <row r='4'><c r='A4' t='inlineStr'><is><t><m7></t></is></c><c r='C4' t='s'><v>2</v></c></row>\
             <row r='5'><c r='C5'><f>A1</f><v>{last}</v></c></row></worksheet>"
        ))
    };
    let workbook = |last: &str| {
        zip(&[
            ("[Content_Types].xml", b""),
            ("xl/workbook.xml", b""),
            ("xl/worksheets/sheet1.xml", sheet(last).as_bytes()),
            (
                "xl/worksheets/sheet2.xml",
                expand("<w><row><c t='str'><v><t1></v></c></row></w>").as_bytes(),
            ),
            ("xl/sharedStrings.xml", strings.as_bytes()),
        ])
    };
    sandbox.build("out", "", workbook("<m2>"));
    assert_eq!(sandbox.dump("out"), digests("m1 m2 t1"));
    sandbox
        .pipe("build - -o out", workbook("1.2E+31"))
        .fails("/sheet1:5: damaged digest \"1.2E+31\": a spreadsheet");
}
