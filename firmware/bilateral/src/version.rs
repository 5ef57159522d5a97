//! Whether two builds may work together.

/// How closely a build requires its peer's version to match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
pub enum Strictness {
    /// Not at all.
    Disabled,
    /// The major numbers must match.
    Compatible,
    /// The hashes must match.
    Strict,
}

impl Strictness {
    pub(crate) const ALL: [Self; 3] = [Self::Disabled, Self::Compatible, Self::Strict];
}

/// A build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Version {
    /// The start of its commit's hash.
    pub hash: u32,
    /// Major, minor and patch.
    pub number: [u8; 3],
    /// How closely a peer's version must match this one.
    pub strictness: Strictness,
}

/// The result of a comparison, numbered as it is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// None has been made.
    Unknown,
    /// No difference.
    Exact,
    /// The patch numbers differ.
    Patch,
    /// The minor numbers differ.
    Minor,
    /// The two builds must not work together.
    Major,
    /// One of them does not check.
    Development,
}

impl Verdict {
    pub(crate) const ALL: [Self; 6] =
        [Self::Unknown, Self::Exact, Self::Patch, Self::Minor, Self::Major, Self::Development];
    /// In the order of the variants.
    pub const NAMES: [&str; 6] = ["unknown", "exact", "patch", "minor", "major", "development"];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

impl Version {
    /// Compares two builds. The result is the same from either side.
    pub fn compare(&self, other: &Self) -> Verdict {
        let either = |strictness| self.strictness == strictness || other.strictness == strictness;
        if either(Strictness::Disabled) {
            return Verdict::Development;
        }
        if either(Strictness::Strict) {
            return if self.hash == other.hash { Verdict::Exact } else { Verdict::Major };
        }
        let differences = [Verdict::Major, Verdict::Minor, Verdict::Patch].into_iter().enumerate();
        let mut found = differences.filter(|&(part, _)| self.number[part] != other.number[part]);
        found.next().map_or(Verdict::Exact, |(_, verdict)| verdict)
    }
}
