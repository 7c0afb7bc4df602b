<!-- Renders a Structured Text field. `runner component vue` wrote this file, and it is yours to edit. -->

<script lang="ts">
import { type Component, computed, h } from "vue";
import { StructuredText } from "vue-datocms";

/* SHARED */
</script>

<script setup lang="ts">
const props = defineProps<{
  data?: StructuredField | null;
  linkTo?: LinkTo;
  /** Components for other blocks and for inline records, by `__typename`. Each is given `block`. */
  components?: { [typename: string]: Component };
}>();

const parts = computed(() => partsOf(props.data, props.components ?? {}, props.linkTo));

function own({ record }: { record: DatoRecord }) {
  const component = props.components?.[record.__typename];
  return component ? h(component, { block: record }) : null;
}
</script>

<template>
  <div>
    <template v-for="(part, index) in parts" :key="index">
      <StructuredText v-if="part.kind === 'prose'" :data="part.prose" :render-inline-block="own" />
      <component :is="part.tag" v-else-if="part.kind === 'heading'" :id="part.id">
        <StructuredText v-for="(words, at) in part.words" :key="at" :data="words" :render-inline-block="own" />
      </component>
      <component :is="components?.[part.block.__typename]" v-else-if="part.kind === 'own'" :block="part.block" />
      <figure v-else-if="part.kind === 'image'">
        <component :is="part.href ? 'a' : 'span'" v-if="part.picture" :href="part.href">
          <img v-bind="part.picture" loading="lazy" style="max-width: 100%; height: auto" />
        </component>
        <figcaption v-if="part.caption">{{ part.caption }}</figcaption>
      </figure>
      <table v-else-if="part.kind === 'table'" style="white-space: pre-line">
        <thead v-if="part.header">
          <tr>
            <th v-for="(name, column) in part.header" :key="column" scope="col">{{ name }}</th>
          </tr>
        </thead>
        <tbody>
          <tr v-for="(cells, row) in part.rows" :key="row">
            <td v-for="(cell, column) in cells" :key="column">{{ cell }}</td>
          </tr>
        </tbody>
      </table>
      <figure v-else-if="part.kind === 'embed'">
        <iframe
          v-if="part.player?.tag === 'iframe'"
          :src="part.player.src"
          :title="part.caption ?? part.href"
          :sandbox="SANDBOX"
          loading="lazy"
          allowfullscreen
          style="width: 100%; aspect-ratio: 16 / 9; border: 0"
        />
        <component :is="part.player.tag" v-else-if="part.player" :src="part.player.src" controls style="max-width: 100%" />
        <p v-if="part.label"><a :href="part.href">{{ part.label }}</a></p>
        <figcaption v-if="part.caption">{{ part.caption }}</figcaption>
      </figure>
      <div v-else v-html="part.html" />
    </template>
  </div>
</template>
