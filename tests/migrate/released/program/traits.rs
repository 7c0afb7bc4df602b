//! Never edit: the traits that the released types implement.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
};

use datocms_runner::{Module, convert, dast, mock, prelude, render, value};
use serde::{Serialize, de::DeserializeOwned};

macro_rules! all {
    ([$($bounds:tt)+] $($type:ty),+) => {{
        fn implements<T: $($bounds)+>() {}
        $(implements::<$type>();)+
    }};
}

fn traits() {
    all!([Clone] Module, prelude::Model<'_>, prelude::Records<'_>);
    all!([Debug] render::Renderer<'_, u8>);
    all!([Send + Sync] mock::Mock);
    all!([Debug + Display + Send + Sync + From<std::io::Error>] prelude::Error);
    all!([std::error::Error + Clone + Send + Sync + 'static]
        convert::Error, convert::RuleError, dast::Invalid, render::Unrendered, value::Error);
    all!([Display] convert::Kind, convert::Rule);

    all!([Debug + Clone + Send + Sync]
        prelude::Field, prelude::ModelSettings, prelude::Patch, prelude::Record, prelude::Request,
        mock::Options, mock::Switches, convert::Options, convert::Rules, convert::Allowed,
        convert::Converted, convert::ImageBlock, convert::EmbedBlock, convert::TableBlock,
        render::Format);
    all!([Debug + Clone + Send + Sync + Serialize + DeserializeOwned]
        prelude::Conversion, prelude::BlockMapping, prelude::Flatten, prelude::LinkRule,
        convert::Rule);
    all!([Debug + Clone + Send + Sync + Eq + Serialize]
        convert::Placeholder, convert::Custom, convert::Embed, convert::Image, convert::Table);
    all!([Debug + Clone + Send + Sync + PartialEq + Serialize + DeserializeOwned]
        dast::Document<u8>, dast::Node<u8>, dast::Paragraph<u8>, dast::Heading<u8>, dast::List<u8>,
        dast::ListItem<u8>, dast::ListChild<u8>, dast::Blockquote<u8>, dast::Inline<u8>,
        value::Block, value::File, value::FocalPoint, value::Location);
    all!([Debug + Clone + Send + Sync + Eq + Serialize + DeserializeOwned]
        dast::Code, dast::Span, dast::Mark, dast::Link, dast::ItemLink, dast::Meta, dast::ListStyle,
        value::Color, value::Json<u8>, value::Localized<u8>, value::Seo, value::TwitterCard,
        value::Video, value::VideoProvider, convert::Finding, convert::Format, convert::Kind,
        convert::Severity, prelude::OnLoss, prelude::OldField);

    all!([PartialEq] convert::Converted);
    all!([Eq]
        convert::Error, convert::Allowed, convert::ImageBlock, convert::EmbedBlock,
        convert::TableBlock, dast::Invalid, render::Format, render::Unrendered);
    all!([Ord] convert::Kind, convert::Severity);
    all!([Hash]
        convert::Format, convert::Kind, convert::Severity, dast::Mark, render::Format, value::Color);
    all!([Copy]
        convert::Format, convert::Kind, convert::Severity, convert::ImageBlock, convert::EmbedBlock,
        convert::TableBlock, dast::ListStyle, render::Format, prelude::OnLoss, prelude::OldField,
        value::Color, value::FocalPoint, value::Json<u8>, value::Location, value::TwitterCard,
        value::VideoProvider);
    all!([Default]
        convert::Options, convert::Allowed, convert::ImageBlock, convert::EmbedBlock, convert::Image,
        convert::Embed, convert::Rule, convert::Rules, mock::Options, mock::Switches,
        prelude::ModelSettings, prelude::Patch, prelude::OnLoss, prelude::OldField, value::Json,
        value::Localized<u8>, value::Seo);
}
