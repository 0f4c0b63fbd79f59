//! Jobs through the library.

use std::sync::{Arc, Mutex};

use bwtdist::{
    Cancellation, Comparison, ErrorKind, Event, Job, Measure, Results, Samples, Weight, Workspace,
};

use crate::folder::{Folder, fasta, table};
use crate::random::{DNA, Random};

fn run(comparison: Comparison, samples: Samples, workspace: Workspace) -> bwtdist::Result<Results> {
    Job::builder(comparison)
        .samples(samples)
        .workspace(workspace)
        .build()?
        .run()
}

fn in_memory(count: usize) -> Samples {
    let genomes = Random(1).family(DNA, count, 500).into_iter().enumerate();
    genomes.fold(Samples::new(), |samples, (number, genome)| {
        samples.sequences(format!("s{number:02}"), [genome])
    })
}

#[test]
fn sequences_in_memory_give_the_values_of_their_files() {
    let (folder, query) = (
        Folder::with_genomes(4, 500),
        Random(1).family(DNA, 5, 500).remove(4),
    );
    folder.write("q.fa", fasta(&[&query]));
    let expected = folder.output("dist g --query q.fa -m cosine,ani -k 9 --precision 12");
    let comparison = Comparison::new([Measure::Cosine, Measure::Ani]).k([9]);
    let results = run(
        comparison,
        in_memory(4).query_sequences("q", [query]),
        Workspace::new(),
    )
    .unwrap();
    let mut rows = vec![[vec!["a".to_owned(), "b".to_owned()], results.pair_labels()].concat()];
    let each = results.each_pair(|a, b, values| {
        let names = [a, b].map(|sample| results.names()[sample].clone());
        rows.push(
            names
                .into_iter()
                .chain(values.iter().map(|value| format!("{value:.12}")))
                .collect(),
        );
        Ok(())
    });
    assert!(each.is_ok() && rows == table(&expected), "{rows:?}");
    assert_eq!(results.matrix(0).unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn an_error_names_a_sequence_in_memory_and_no_file() {
    for (text, cause) in [
        ("NNNN", "no usable letters"),
        (">a\nACGT", "no FASTA header"),
    ] {
        let error = run(
            Comparison::new([Measure::Mash]),
            in_memory(2).sequences("odd/one", [text]),
            Workspace::new(),
        );
        let message = error.unwrap_err().to_string();
        assert!(
            message.contains("sample odd/one")
                && message.contains(cause)
                && !message.contains(".fa"),
            "{message}"
        );
    }
}

#[test]
fn weight_functions_share_results_only_by_name() {
    let folder = Folder::new();
    let with = |weight: Weight| {
        let comparison = Comparison::new([Measure::Substring]).weight(weight);
        let results = run(
            comparison,
            in_memory(3),
            Workspace::new().work_dir(folder.path("w")),
        )
        .unwrap();
        (results.compared(), results.matrix(0).unwrap())
    };
    let decay = |factor: f64| Weight::from_fn(move |len| factor.powi(len as i32));
    let (half, most) = (with(decay(0.5)), with(decay(0.9)));
    assert!(half.0 == 3 && most.0 == 3 && half.1 != most.1);
    assert_eq!(with(decay(0.5).named("half")), half);
    assert_eq!(with(decay(0.5).named("half")), (0, half.1));
    assert_eq!(with(decay(0.9).named("most")), most);
}

#[test]
fn a_job_tells_its_phases_and_resumes_after_a_cancellation_in_any() {
    let comparison = Comparison::new([Measure::Mash, Measure::Substring, Measure::Ani]);
    let expected = run(comparison.clone(), in_memory(6), Workspace::new()).unwrap();
    for stop in 0.. {
        let (folder, cancellation, events) = (
            Folder::new(),
            Cancellation::new(),
            Arc::new(Mutex::new(Vec::new())),
        );
        let (workspace, seen) = (Workspace::new().work_dir(folder.path("w")), events.clone());
        let listening = workspace
            .clone()
            .cancellation(&cancellation)
            .on_event(move |event| {
                let mut seen = seen.lock().unwrap();
                if let &Event::Progress { phase, done: 0.0 } = event {
                    seen.push(phase);
                }
                if seen.len() > stop {
                    cancellation.cancel();
                }
            });
        let Err(error) = run(comparison.clone(), in_memory(6), listening) else {
            assert_eq!(
                *events.lock().unwrap(),
                [
                    &["hashing", "checking", "indexing"][..],
                    &["checking", "indexing", "walking each sample", "comparing"],
                    &["checking", "indexing", "comparing"]
                ]
                .concat()
            );
            break;
        };
        assert_eq!(error.kind(), ErrorKind::Cancelled);
        let resumed = run(comparison.clone(), in_memory(6), workspace).unwrap();
        (0..3).for_each(|column| {
            assert_eq!(
                resumed.matrix(column).unwrap(),
                expected.matrix(column).unwrap()
            )
        });
    }
}
