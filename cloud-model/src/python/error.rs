//! What ends a run of Python Lambdas.

use std::fmt;

/// Something that the twin cannot do as AWS would, so the run would mean nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The Python environment cannot be made.
    Environment(String),
    /// The worker has died, or has refused a request that no function made.
    Worker(String),
    /// A function cannot go on.
    Function {
        /// Its name.
        function: &'static str,
        /// Why it cannot.
        cause: String,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Environment(cause) => write!(f, "Python cannot be set up: {cause}"),
            Self::Worker(cause) => f.write_str(cause),
            Self::Function { function, cause } => {
                write!(f, "the function `{function}` cannot go on: {cause}")
            }
        }
    }
}

impl std::error::Error for Error {}
