//! The report on the k-mer profiles of samples.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use super::page::{Page, number, numbers};

pub(crate) struct ProfileReport {
    pub(crate) command: String,
    pub(crate) ks: Vec<u64>,
    /// The counts of the spectrum. The last takes all above it.
    pub(crate) counts: RangeInclusive<u64>,
    pub(crate) samples: Vec<SampleProfile>,
    /// The least and the greatest k worth using.
    pub(crate) suggested: (u64, u64),
}

/// Each field but the name has an entry per k.
pub(crate) struct SampleProfile {
    pub(crate) name: String,
    pub(crate) distinct: Vec<u64>,
    pub(crate) repeated: Vec<u64>,
    pub(crate) entropy: Vec<f64>,
    pub(crate) kl: Vec<Option<f64>>,
    pub(crate) spectrum: Vec<Vec<u64>>,
}

impl ProfileReport {
    pub(crate) fn html(&self) -> String {
        let page = Page {
            title: "k-mer profile",
            command: &self.command,
            parameters: &[],
            body: include_str!("assets/profile.html"),
            scripts: &[include_str!("assets/profile.js")],
            data: json!({
                "ks": self.ks,
                "counts": [self.counts.start(), self.counts.end()],
                "suggested": self.suggested,
                "samples": self.samples.iter().map(SampleProfile::data).collect::<Value>(),
            }),
        };
        page.html()
    }
}

impl SampleProfile {
    fn data(&self) -> Value {
        json!({
            "name": self.name,
            "distinct": self.distinct,
            "repeated": self.repeated,
            "entropy": numbers(&self.entropy),
            "kl": self.kl.iter().map(|kl| kl.map(number)).collect::<Vec<_>>(),
            "spectrum": self.spectrum,
        })
    }
}
