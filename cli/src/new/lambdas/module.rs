//! Parses the files of one Terraform module.

use std::fs;
use std::path::{Path, PathBuf};

use hcl::edit::Span;
use hcl::{Attribute, Block};
use sidetwin_scenarios::{InputError, read_text};

const MOST_BYTES: u64 = 4 << 20;
/// The parser calls itself for each bracket and operator, so far more would overflow its stack.
const MOST_NESTING: usize = 64;

pub struct Module {
    /// An absolute path without links.
    pub folder: PathBuf,
    /// Each block with its file and line.
    pub blocks: Vec<(String, Block)>,
    /// The values that `.tfvars` files give to variables, in the order in which they apply.
    pub inputs: Vec<Attribute>,
}

pub fn read(folder: &Path) -> Result<Module, InputError> {
    let failed = |error| InputError::new(folder.display(), format!("cannot be read: {error}"));
    let entries = fs::read_dir(folder).map_err(failed)?.map(|entry| Ok(entry?.path()));
    let mut paths: Vec<PathBuf> = entries.collect::<Result<_, _>>().map_err(failed)?;
    paths.sort_by_key(|path| (!path.ends_with("terraform.tfvars"), path.clone()));
    let absolute = folder.canonicalize().map_err(failed)?;
    let mut module = Module { folder: absolute, blocks: Vec::new(), inputs: Vec::new() };
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let has_inputs = name == "terraform.tfvars" || name.ends_with(".auto.tfvars");
        if name.starts_with('.') || !(has_inputs || name.ends_with(".tf")) {
            continue;
        }
        let text = read_text(&path, MOST_BYTES)?;
        let body = parse(&path, &text)?;
        if has_inputs {
            module.inputs.extend(body.into_attributes().map(Attribute::from));
            continue;
        }
        for block in body.into_blocks() {
            let line = text[..block.span().unwrap_or_default().start].matches('\n').count() + 1;
            module.blocks.push((format!("{}:{line}", path.display()), block.into()));
        }
    }
    if module.blocks.is_empty() {
        return Err(InputError::new(folder.display(), "holds no .tf file with a block in it"));
    }
    Ok(module)
}

fn parse(path: &Path, text: &str) -> Result<hcl::edit::structure::Body, InputError> {
    let mistake = |at: usize, cause: &str| {
        InputError::at(&path.display().to_string(), text, at..at + 1, cause)
    };
    let (mut depth, mut signs) = (0_usize, 0);
    for (at, byte) in text.bytes().enumerate() {
        depth += usize::from(b"([{".contains(&byte));
        depth = depth.saturating_sub(usize::from(b")]}".contains(&byte)));
        signs = if byte == b'\n' { 0 } else { signs + usize::from(b"!?".contains(&byte)) };
        if depth + signs > MOST_NESTING {
            return Err(mistake(at, "this is nested too deeply"));
        }
    }
    hcl::edit::parser::parse_body(text)
        .map_err(|error| mistake(error.location().offset(), error.message()))
}
