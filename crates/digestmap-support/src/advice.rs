//! Lets a library's error point at an option without knowing what its caller's users call that.
//!
//! A message has each option between two control characters. Users' text in a message has been made
//! [printable](crate::escape::printable), so it has none. The option is given by its field's name, and
//! perhaps a space and a value, such as `skip_bad` or `format text`.

const OPEN: &str = "\u{2}";
const CLOSE: &str = "\u{3}";

/// Our own `text`, in which each option stands in square brackets, as part of a message.
pub fn advice(text: &str) -> String {
    text.replace('[', OPEN).replace(']', CLOSE)
}

/// `message`, with each option as `name` calls it.
pub fn render(message: &str, name: impl Fn(&str) -> String) -> String {
    let mut pieces = message.split(OPEN);
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |text, piece| match piece.split_once(CLOSE) {
        Some((option, rest)) => text + &name(option) + rest,
        None => text + piece,
    })
}

/// An option as part of a message again.
pub fn as_marked(option: &str) -> String {
    [OPEN, option, CLOSE].concat()
}

/// An option as a Rust program has it: `` `format: text` ``.
pub fn as_field(option: &str) -> String {
    format!("`{}`", option.replacen(' ', ": ", 1))
}

/// An option as the command has it: `--format text`.
pub fn as_flag(option: &str) -> String {
    let (field, value) = option.split_at(option.find(' ').unwrap_or(option.len()));
    let flag = match field {
        "algorithms" => "algo",
        "columns" => "column",
        "select" => return format!("--{}", value.trim_start()),
        "token" => "token-file or DIGESTMAP_TOKEN",
        field => &field.replace('_', "-"),
    };
    format!("--{flag}{value}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_our_own_text_names_options() {
        let name = crate::escape::printable(b"[skip_bad]\x02a\x03");
        let message = format!("{name}: {}", advice("pass [format text] or [skip_bad]"));
        assert_eq!(render(&message, as_flag), format!("{name}: pass --format text or --skip-bad"));
        assert_eq!(
            render(&message, as_field),
            format!("{name}: pass `format: text` or `skip_bad`")
        );
        assert_eq!(render(&message, as_marked), message);
    }
}
