//! The scenario format, system wiring and library of sidetwin.
