// Renders a Structured Text field. `runner component react` wrote this file, and it is yours to edit.

import type { ComponentType } from "react";
import { StructuredText } from "react-datocms/structured-text";

/* SHARED */

export type Props = {
  data: StructuredField | null | undefined;
  linkTo?: LinkTo;
  /** Components for other blocks and for inline records, by `__typename`. Each is given `block`. */
  components?: { [typename: string]: ComponentType<{ block: any }> };
};

export default function StructuredContent({ data, linkTo, components = {} }: Props) {
  const own = (block: DatoRecord, key?: number) => {
    const Own = components[block.__typename];
    return Own ? <Own key={key} block={block} /> : null;
  };
  const prose = (value: Prose, key: number) => (
    <StructuredText key={key} data={value} renderInlineBlock={({ record }) => own(record)} />
  );

  const show = (part: Part, key: number) => {
    switch (part.kind) {
      case "prose":
        return prose(part.prose, key);
      case "heading":
        return (
          <part.tag key={key} id={part.id}>
            {part.words.map(prose)}
          </part.tag>
        );
      case "own":
        return own(part.block, key);
      case "image": {
        const style = { maxWidth: "100%", height: "auto" };
        const image = part.picture && <img {...part.picture} loading="lazy" style={style} />;
        return (
          <figure key={key}>
            {part.href ? <a href={part.href}>{image}</a> : image}
            {part.caption && <figcaption>{part.caption}</figcaption>}
          </figure>
        );
      }
      case "table":
        return (
          <table key={key} style={{ whiteSpace: "pre-line" }}>
            {part.header && (
              <thead>
                <tr>
                  {part.header.map((name, column) => (
                    <th key={column} scope="col">
                      {name}
                    </th>
                  ))}
                </tr>
              </thead>
            )}
            <tbody>
              {part.rows.map((cells, row) => (
                <tr key={row}>
                  {cells.map((cell, column) => (
                    <td key={column}>{cell}</td>
                  ))}
                </tr>
              ))}
            </tbody>
          </table>
        );
      case "embed":
        return (
          <figure key={key}>
            {part.player?.tag === "iframe" ? (
              <iframe
                src={part.player.src}
                title={part.caption ?? part.href}
                sandbox={SANDBOX}
                loading="lazy"
                allowFullScreen
                style={{ width: "100%", aspectRatio: "16 / 9", border: 0 }}
              />
            ) : (
              part.player && (
                <part.player.tag src={part.player.src} controls style={{ maxWidth: "100%" }} />
              )
            )}
            {part.label && (
              <p>
                <a href={part.href}>{part.label}</a>
              </p>
            )}
            {part.caption && <figcaption>{part.caption}</figcaption>}
          </figure>
        );
      case "html":
        return <div key={key} dangerouslySetInnerHTML={{ __html: part.html }} />;
    }
  };

  return <>{partsOf(data, components, linkTo).map(show)}</>;
}
