//! Text, JSON and trace output for sidetwin.
