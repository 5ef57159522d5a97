//! Boards and household loads for sidetwin.
