//! Radio links for sidetwin.
