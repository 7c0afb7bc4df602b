<!-- Renders a Structured Text field. `runner component svelte` wrote this file, and it is yours to edit. -->

<script module lang="ts">
import { type PredicateComponentTuple, StructuredText } from "@datocms/svelte";
import type { Component } from "svelte";

/* SHARED */
</script>

<script lang="ts">
type Props = {
  data: StructuredField | null | undefined;
  linkTo?: LinkTo;
  /** Components for other blocks and for inline records, by `__typename`. Each is given `block`. */
  components?: { [typename: string]: Component<{ block: any }> };
};

const { data, linkTo, components = {} }: Props = $props();
const parts = $derived(partsOf(data, components, linkTo));

function inline({ inlineBlocks }: Prose): PredicateComponentTuple[] {
  return inlineBlocks.map(({ id, __typename }) => [
    (node) => node.type === "inlineBlock" && node.item === id,
    components[__typename],
  ]);
}
</script>

{#snippet prose(value: Prose)}
  <StructuredText data={value} components={inline(value)} />
{/snippet}

{#snippet image(picture?: Picture)}
  {#if picture}<img {...picture} loading="lazy" style="max-width: 100%; height: auto" />{/if}
{/snippet}

{#each parts as part}
  {#if part.kind === "prose"}
    {@render prose(part.prose)}
  {:else if part.kind === "heading"}
    <svelte:element this={part.tag} id={part.id}>
      {#each part.words as words}{@render prose(words)}{/each}
    </svelte:element>
  {:else if part.kind === "own"}
    {@const Own = components[part.block.__typename]}
    <Own block={part.block} />
  {:else if part.kind === "image"}
    <figure>
      {#if part.href}
        <a href={part.href}>{@render image(part.picture)}</a>
      {:else}
        {@render image(part.picture)}
      {/if}
      {#if part.caption}<figcaption>{part.caption}</figcaption>{/if}
    </figure>
  {:else if part.kind === "table"}
    <table style="white-space: pre-line">
      {#if part.header}
        <thead>
          <tr>{#each part.header as name}<th scope="col">{name}</th>{/each}</tr>
        </thead>
      {/if}
      <tbody>
        {#each part.rows as cells}
          <tr>{#each cells as cell}<td>{cell}</td>{/each}</tr>
        {/each}
      </tbody>
    </table>
  {:else if part.kind === "embed"}
    <figure>
      {#if part.player?.tag === "iframe"}
        <iframe
          src={part.player.src}
          title={part.caption ?? part.href}
          sandbox={SANDBOX}
          loading="lazy"
          allowfullscreen
          style="width: 100%; aspect-ratio: 16 / 9; border: 0"
        ></iframe>
      {:else if part.player}
        <svelte:element this={part.player.tag} src={part.player.src} controls style="max-width: 100%" />
      {/if}
      {#if part.label}<p><a href={part.href}>{part.label}</a></p>{/if}
      {#if part.caption}<figcaption>{part.caption}</figcaption>{/if}
    </figure>
  {:else}
    <div>{@html part.html}</div>
  {/if}
{/each}
