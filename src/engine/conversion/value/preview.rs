//! What a conversion would write for one value, by a run's own code but with no project to ask.

use std::collections::BTreeSet;

use futures::FutureExt;
use serde_json::Value;

use super::{
    blocks::BlockMaker,
    converted::{Converted, validated},
    files::FileFinder,
    recipe::{Piece, Recipe, with_copies},
};
use crate::{
    content::{
        convert::{Finding, Options, Placeholder},
        dast::{Document, Inline, Node},
    },
    engine::{
        conversion::{
            mismatch::Mismatch,
            spec::{Conversion, OldSite, Origin},
            validate,
        },
        records::is_blank,
    },
};

pub(crate) struct Preview {
    conversion: Conversion,
    options: Options,
    old_site: OldSite,
}

pub(crate) struct Previewed {
    pub(crate) document: Option<Document<Value>>,
    pub(crate) findings: Vec<Finding>,
    pub(crate) unknowns: BTreeSet<Unknown>,
}

/// What only a run can know about a value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Unknown {
    Uploads,
    LinkedFiles,
    BlockModels,
    BlockKeys,
    RecordLinks,
}

impl Unknown {
    pub(crate) fn sentence(self) -> &'static str {
        match self {
            Self::Uploads => {
                "only a run knows upload ids and which images are dead; each `upload_id` here is \
                 the address that a run would fetch first"
            }
            Self::LinkedFiles => {
                "only a run knows which links under `files` lead to files, and the URLs of their \
                 uploads; here they stay as they are"
            }
            Self::BlockModels => {
                "only a run knows the ids, field types and defaults of block models; here a \
                 model's key stands for its id, and what a rule finds stays text"
            }
            Self::BlockKeys => {
                "only a run can tell a block model's key from its id; here a block is flattened \
                 only if its `item_type` id or its `_modelApiKey` is a key in [convert.blocks]"
            }
            Self::RecordLinks => {
                "only a run knows which links become links to records; here they stay URLs"
            }
        }
    }
}

impl Preview {
    /// Makes the checks of a run that need no schema.
    pub(crate) fn new(conversion: Conversion) -> Result<Self, Mismatch> {
        validate::on_its_own(&conversion, conversion.from)?;
        let options =
            Options { rules: validate::rules(&conversion)?, ..conversion.converter_options() };
        Ok(Self { old_site: OldSite::new(&conversion)?, options, conversion })
    }

    /// What the migration alone says that the field holds.
    pub(crate) fn origin(&self) -> Option<Origin> {
        self.conversion.from.or((!self.conversion.blocks.is_empty()).then_some(Origin::Modular))
    }

    /// The error says why the value cannot be converted at all.
    pub(crate) fn of(&self, old: &Value, origin: Origin) -> Result<Previewed, String> {
        let conversion = &self.conversion;
        let old = if is_blank(old) { &Value::Null } else { old };
        let mut outline = Recipe::new(conversion, origin, self.options.clone(), None).apply(old)?;
        let files = FileFinder { old_site: &self.old_site, project: None };
        let maker = BlockMaker { conversion, files: &files };

        let (mut children, mut unknowns) = (Vec::new(), BTreeSet::new());
        files.replace_links(&mut outline.nodes);
        if !files.linked(&mut outline.nodes).is_empty() {
            unknowns.insert(Unknown::LinkedFiles);
        }
        let mut so_far = Converted { findings: outline.findings, ..Converted::default() };
        for mut node in outline.nodes {
            if let Node::Block(Piece::Made(made)) = node {
                let is_image = matches!(made, Placeholder::Image(_));
                let block = maker.block(made, &mut so_far).now_or_never();
                let block = block.expect("with no project there is nothing to wait for");
                let block = block.map_err(|error| error.to_string())?;
                if matches!(block, Some(Node::Block(_))) {
                    unknowns.insert(Unknown::BlockModels);
                    unknowns.extend(is_image.then_some(Unknown::Uploads));
                }
                children.extend(block);
                continue;
            }
            if matches!(node, Node::Block(_)) && !conversion.blocks.is_empty() {
                unknowns.insert(Unknown::BlockKeys);
            }
            node.inlines_mut(&mut |inline| {
                if matches!(inline, Inline::Link(_)) && !conversion.links.is_empty() {
                    unknowns.insert(Unknown::RecordLinks);
                }
            });
            children.push(with_copies(node));
        }
        Ok(Previewed { document: validated(children)?, findings: so_far.findings, unknowns })
    }
}
