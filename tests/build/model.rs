//! Random mixes of options and updates, against a model of what each key's label should be.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow::Continue;

use digestmap::{Index, Value};
use digestmap_jobs::{BuildOptions, ErrorKind, OnConflict, Values, WarningKind, build};

use crate::lists::containers::gzip;
use crate::support::{Sandbox, bytes, hex};

const KEYS: u64 = 12;
const LABELS: [&str; 8] = ["", "n/a", "a", "b", "c", "d | e", "é", "\u{1f980}"];

/// For each key, every label that it has been given since it was last removed, in order.
type Model = BTreeMap<u64, Vec<String>>;

fn label(given: &[String], options: &BuildOptions) -> String {
    let mut given = given.iter().filter(|label| !label.is_empty());
    match options.on_conflict {
        OnConflict::First => given.next().cloned().unwrap_or_default(),
        OnConflict::Last => given.next_back().cloned().unwrap_or_default(),
        _ => {
            let parts = BTreeSet::from_iter(given.flat_map(|label| label.split(" | ")));
            let most = options.max_labels.unwrap_or(usize::MAX);
            let more = (parts.len() > most).then_some("…");
            Vec::from_iter(parts.into_iter().take(most).chain(more)).join(" | ")
        }
    }
}

#[test]
fn updates_give_what_the_model_and_a_fresh_build_do() {
    let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(30));
    let (output, mut refusals) = (sandbox.path("out"), 0);
    let digest = |key: u64| hex(&bytes(key + 1, 16));
    for _ in 0..40 {
        let mut options = BuildOptions::default();
        options.values =
            Some([Values::Label, Values::Source, Values::SourceAndLabel][rng.usize(..3)]);
        options.on_conflict =
            [OnConflict::First, OnConflict::Last, OnConflict::Join][rng.usize(..3)];
        options.max_labels =
            Some(rng.usize(1..4)).filter(|_| options.on_conflict == OnConflict::Join && rng.bool());
        (options.ordered, options.filter, options.threads) =
            (rng.bool(), rng.bool(), Some(rng.usize(1..3)));
        let (mut model, _) = (Model::new(), std::fs::remove_file(&output));
        for step in 0..4 {
            let (mut next, mut options) = (model.clone(), options.clone());
            let (name, mut text) = (format!("feed{step}"), "md5,label\n".to_owned());
            let source = sandbox.path(&name).display().to_string().replace('\\', "/");
            for _ in 0..rng.usize(1..16) {
                let (key, own) = (rng.u64(..KEYS), LABELS[rng.usize(..LABELS.len())]);
                text += &format!("{},{own}\n", digest(key));
                next.entry(key).or_default().push(match (options.values, own) {
                    (Some(Values::Label), "n/a") => String::new(),
                    (Some(Values::Label), _) => own.to_owned(),
                    (Some(Values::Source), _) | (_, "" | "n/a") => source.clone(),
                    _ => format!("{source}: {}", own.replace(" | ", &format!(" | {source}: "))),
                });
            }
            sandbox.write(&name, if rng.bool() { gzip(text.as_bytes()) } else { text.into() });
            let mut some = |name: &str, count: usize| {
                let keys = BTreeSet::from_iter((0..count).map(|_| rng.u64(..KEYS)));
                sandbox.write(name, String::from_iter(keys.iter().map(|&key| digest(key) + "\n")));
                (Vec::from_iter(rng.bool().then(|| sandbox.path(name))), keys)
            };
            let (removed, kept, denied);
            ((options.remove, removed), (options.intersect, kept)) =
                (some("remove", step), some("keep", 9));
            (options.deny, denied) = some("deny", 1);
            next.retain(|key, _| {
                (options.remove.is_empty() || !removed.contains(key))
                    && (options.intersect.is_empty() || kept.contains(key))
            });
            (options.strict, options.tolerate) = (rng.bool(), vec![WarningKind::EmptyFile]);
            let is_refused = options.strict && next.len() * 2 < model.len()
                || !options.deny.is_empty() && denied.iter().any(|key| next.contains_key(key));

            let before = std::fs::read(&output).ok();
            let lists =
                Vec::from_iter(before.iter().map(|_| output.clone()).chain([sandbox.path(&name)]));
            let built = build(&lists, &output, &options, |_| Continue(()));
            assert_eq!(
                built.as_ref().err().map(|it| it.kind()),
                is_refused.then_some(ErrorKind::Refused),
                "{built:?}"
            );
            if is_refused {
                assert!(
                    std::fs::read(&output).ok() == before
                        && !built.unwrap_err().report().unwrap().is_published
                );
                refusals += 1;
                continue;
            }
            model = next;
            let index = Index::read(&output).unwrap();
            for key in 0..KEYS {
                let expected = model.get(&key).map(|given| label(given, &options));
                assert_eq!(
                    index.get_hex(&digest(key)).unwrap(),
                    expected.as_deref().map(Value::Label),
                    "{options:?}"
                );
            }

            let rows = model
                .iter()
                .map(|(&key, given)| format!("{}  {}\n", digest(key), label(given, &options)));
            sandbox.write("all", String::from_iter(rows));
            let mut fresh = BuildOptions::default();
            (fresh.values, fresh.allow_empty) = (Some(Values::Label), true);
            (fresh.ordered, fresh.filter) = (options.ordered, options.filter);
            build(&[sandbox.path("all")], sandbox.path("fresh"), &fresh, |_| Continue(())).unwrap();
            assert!(sandbox.read("fresh") == sandbox.read("out"), "{options:?}");
        }
    }
    assert!((10..100).contains(&refusals), "{refusals}");
}
