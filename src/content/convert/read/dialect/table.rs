//! Every dialect: how its elements are recognised, and what they mean.
//!
//! A signature is `tag`, `.class`, `tag.class`, `tag[attribute]`, `tag[attribute=value]` or
//! `tag[attribute*=part]`. Of the rows that match an element, the first whose meaning fits it counts.

use super::{
    Meaning::{self, *},
    Role,
};
use crate::content::convert::flat::Marks;

const INLINE: Meaning = Is(Role::Inline(Marks::NONE));

#[rustfmt::skip]
pub(super) const SIGNATURES: &[(&str, Meaning)] = &[
    // Common to many sites
    (".sr-only, .screen-reader-text", Hidden),
    (".material-icons, .material-icons-outlined, .material-icons-round, .material-icons-sharp", Furniture("an icon")),
    (".material-symbols-outlined, .material-symbols-rounded, .material-symbols-sharp, mat-icon", Furniture("an icon")),
    ("button[class*=copy], button[class*=Copy], button[data-clipboard-target], clipboard-copy", Furniture("a copy button")),
    (".copy-code-button, .copybtn, .copy-btn, .copy-button, .copy-code", Furniture("a copy button")),
    ("a.headerlink, a.header-anchor, a.hash-link, a.anchor, a.anchorjs-link, a.heading-anchor", Permalink),
    ("img[class*=emoji], img[class*=emoticon], img[class*=smilie], img[class*=smiley], img[data-emoji]", Emoji),
    ("img[src*=/emoji/], img[src*=/emojis/], img[src*=/emoticons/], img[src*=/smilies/]", Emoji),
    ("img[src*=/smiley/], img[src*=/smileys/], img[src*=/emoji.php/], img[src*=/twemoji], img[data-stringify-emoji]", Emoji),
    (".fr-emoticon-img", Emoji),
    ("g-emoji", INLINE),
    ("time[datetime]", Label("datetime")),
    ("a[role=doc-noteref], a.footnote-ref, a[data-footnote-ref], a[rel=footnote]", NoteReference),
    ("a[data-footnote-backref]", Furniture("a link back from a note")),

    // Highlighters: Pygments and Sphinx, Rouge, Chroma, Hexo, Prism, highlight.js, SyntaxHighlighter,
    // Crayon, GitHub, GeSHi, Shiki, CodeMirror, Enlighter
    (".lineno, .linenos, .linenodiv, .rouge-gutter, .ln, .lnt, td.gutter, .line-number", LineNumbers),
    ("span.line-numbers, div.line-numbers, .line-numbers-rows, .line-numbers-wrapper, .linenumber", LineNumbers),
    (".hljs-ln-numbers, .crayon-nums, .urvanov-syntax-highlighter-nums, .blob-num, .line_numbers", LineNumbers),
    (".CodeMirror-linenumber, .CodeMirror-gutter-wrapper, .cm-gutters, .react-syntax-highlighter-line-number", LineNumbers),
    ("table.highlighttable, table.rouge-table, table.lntable, table.hljs-ln, table.js-file-line-container", Is(Role::Preformatted)),
    ("table.crayon-table, div.syntaxhighlighter, .CodeMirror-code, .cm-content, div.geshifilter, div.dp-highlighter", Is(Role::Preformatted)),
    (".crayon-toolbar, .crayon-plain-wrap, .urvanov-syntax-highlighter-plain-wrap, .CodeMirror-measure", Duplicate),
    ("div.toolbar-item, .enlighter-toolbar", Furniture("a toolbar")),

    // Formulas: KaTeX, MathJax 2 and 3, Wikipedia
    (".katex-html, mjx-math, .MathJax_Preview, span.MathJax, .MathJax_Display, .MathJax_CHTML", DrawnFormula),
    (".MathJax_SVG, .MathJax_SVG_Display, .MJXc-display", DrawnFormula),
    ("mjx-container, mjx-assistive-mml", INLINE),
    ("script[type*=math/tex]", Tex(None)),
    ("img[class*=mwe-math-fallback]", Tex(Some("alt"))),

    // Posts and players
    (".instagram-media", Player("{data-instgrm-permalink}")),
    (".instagram-media", Player("{href}")),
    (".tiktok-embed", Post("{cite}")),
    (".fb-post, .fb-video, .fb-page, .tumblr-post", Post("{data-href}")),
    (".reddit-embed-bq, .reddit-card, .imgur-embed-pub, a[data-pin-do], a.embedly-card", Post("{href}")),
    (".bluesky-embed", Post("{last href}")),
    (".text-post-media", Post("{data-text-post-permalink}")),
    (".mastodon-embed", Post("{data-embed-url}")),
    (".codepen", Post("https://codepen.io/{data-user}/pen/{data-slug-hash}")),
    (".calendly-inline-widget, .typeform-widget", Post("{data-url}")),
    ("div[class*=wistia_async_], span[class*=wistia_async_]", Is(Role::Widget)),
    ("lite-youtube", Player("https://www.youtube.com/watch?v={videoid}")),
    ("lite-vimeo", Player("https://vimeo.com/{videoid}")),

    // AMP
    ("amp-img, amp-anim", Is(Role::Image)),
    ("amp-iframe, amp-video, amp-audio", Is(Role::Embed)),
    ("amp-youtube", Player("https://www.youtube.com/watch?v={data-videoid}")),
    ("amp-vimeo", Player("https://vimeo.com/{data-videoid}")),
    ("amp-instagram", Player("https://www.instagram.com/p/{data-shortcode}/")),
    ("amp-twitter", Post("https://twitter.com/i/status/{data-tweetid}")),

    // Blogger
    ("table.tr-caption-container", Is(Role::Figure)),
    ("td.tr-caption", Is(Role::Caption)),

    // Confluence
    ("ac:structured-macro[ac:name=code], ac:structured-macro[ac:name=noformat]", Is(Role::Preformatted)),
    ("ac:emoticon", Label("ac:emoji-fallback")),
    ("ac:structured-macro, ac:macro, ac:link, ac:emoticon, ac:adf-extension", Macro),
    ("ac:parameter[ac:name=title]", Is(Role::Summary)),
    ("ac:parameter, ac:task-id, ac:task-uuid, ac:placeholder", Hidden),
    ("ac:rich-text-body, ac:layout-cell", Is(Role::Block)),
    ("ac:image", Is(Role::Image)),
    ("ac:task-list", Is(Role::List)),
    ("ac:task", Is(Role::Item)),
    ("ac:task-status", TaskStatus),
    ("ul.inline-task-list", Checklist),

    // Editor.js, Toast UI
    (".cdx-checklist__item--checked, li[data-task-checked]", Task(true)),
    (".cdx-checklist__item, li[data-task]", Task(false)),

    // Evernote
    ("en-todo[checked=true], li[style*=--en-checked:true]", Task(true)),
    ("en-todo, li[style*=--en-checked:false]", Task(false)),
    ("div[style*=-en-codeblock]", Is(Role::Preformatted)),

    // Froala
    (".fr-img-caption", Is(Role::Figure)),
    (".fr-inner", Is(Role::Caption)),

    // Ghost
    (".kg-bookmark-icon", Furniture("an icon")),
    (".kg-bookmark-author, .kg-bookmark-publisher", Is(Role::Block)),

    // Google Docs, Slack
    ("ul[class*=lst-kix_], ol[class*=lst-kix_], .p-rich_text_list", SplitList),
    ("img[aria-roledescription=checkbox]", Furniture("the picture of a checkbox")),

    // Lexical, Tiptap, TinyMCE
    ("li[aria-checked=true], li[data-checked=true], li[data-checked=]", Task(true)),
    ("li[aria-checked=false], li[data-checked=false]", Task(false)),
    ("ul.tox-checklist, ul.checklist", Checklist),

    // Medium
    ("div.section-divider", Divider),
    ("pre.graf-after--pre", MoreCode),

    // Notion
    ("ul.bulleted-list, ol.numbered-list, ul.to-do-list, ul.toggle, .notion-list", SplitList),
    (".checkbox-on", Task(true)),
    (".checkbox-off", Task(false)),
    (".bookmark-icon", Furniture("an icon")),

    // Quill
    (".ql-code-block-container", Is(Role::Preformatted)),
    ("select.ql-ui", Duplicate),
    (".ql-formula", Tex(Some("data-value"))),
    ("li[data-list=checked]", Task(true)),
    ("li[data-list=unchecked]", Task(false)),
    ("ul[data-checked]", Checklist),

    // Squarespace keeps the player in an attribute.
    (".sqs-video-wrapper", Is(Role::Widget)),

    // Substack
    ("a.footnote-anchor", NoteReference),
    ("a.footnote-number", NoteLabel),
    (".image-link-expand", Furniture("a button")),

    // Tufte CSS
    ("input.margin-toggle, label.margin-toggle", Furniture("a note's switch")),
    ("span.sidenote, span.marginnote", Is(Role::Enclosed(" (", ")"))),

    // Wikipedia, kramdown, Sphinx
    (".mw-editsection", Furniture("an edit link")),
    ("a.footnote, a.footnote-reference", NoteReference),

    // Word
    (".MsoTitle", Is(Role::Heading(1))),
    (".MsoQuote, .MsoIntenseQuote", Is(Role::Quote)),
    (".MsoCommentReference, .msocomanchor", Hidden),

    // WordPress
    (".wp-caption, .gallery-item", Is(Role::Figure)),
    (".wp-caption-text, .wp-caption-dd", Is(Role::Caption)),
    (".wp-block-embed__wrapper", Is(Role::EmbedWrapper)),
];

/// Attributes that name the language of code.
pub(crate) const LANGUAGE_ATTRIBUTES: &[&str] = &[
    "data-language",
    "data-lang",
    "data-enlighter-language",
    "data-code-block-lang",
    "data-code-language",
    "data-highlight-language",
    "data-tagsearch-lang",
];

/// What stands before the language in a class.
pub(crate) const LANGUAGE_PREFIXES: &[&str] =
    &["language-", "lang-", "lang:", "highlight-source-", "brush:"];

/// Classes after which the next class is the language.
pub(crate) const LANGUAGE_KEYWORDS: &[&str] = &["brush:", "sourceCode", "syntaxhighlighter"];

/// Languages that a class may name with no prefix, or with any.
#[rustfmt::skip]
pub(crate) const LANGUAGES: &[&str] = &[
    "bash", "c", "clojure", "cpp", "csharp", "css", "dart", "diff", "elixir", "go", "graphql",
    "haskell", "html", "java", "javascript", "js", "json", "jsx", "kotlin", "lua", "markdown",
    "perl", "php", "powershell", "python", "ruby", "rust", "scala", "scss", "sh", "shell", "sql",
    "swift", "toml", "ts", "tsx", "typescript", "xml", "yaml",
];

/// What stands in a class before an item's level, counted from 0.
pub(crate) const LEVEL_PREFIXES: &[&str] = &["ql-indent-", "public-DraftStyleDefault-depth"];

/// How the data attributes start that are an editor's or a framework's notes, and draw nothing.
#[rustfmt::skip]
pub(super) const BOOKKEEPING: &[&str] = &[
    "data-astro", "data-block", "data-ccp", "data-cke", "data-contents", "data-editor", "data-line",
    "data-mce", "data-offset", "data-pm", "data-react", "data-slate", "data-test", "data-v-",
];

/// Scripts that only restyle a post or a player that stands beside them.
pub(crate) const DECORATING_SCRIPTS: &[&str] = &[
    "platform.twitter.com/",
    "platform.x.com/",
    "instagram.com/embed",
    "platform.instagram.com/",
    "tiktok.com/embed",
    "player.vimeo.com/api/",
    "embed.reddit.com/",
    "embed.redditmedia.com/",
    "embed.bsky.app/",
    "threads.net/embed",
    "threads.com/embed",
    "codepen.io/assets/embed",
    "codepenassets.com/embed",
    "assets.pinterest.com/js/pinit",
    "imgur.com/min/embed",
    "assets.calendly.com/",
];
