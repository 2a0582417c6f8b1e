// The parts that a page is put together from.
import { type Cell, richCell, type Table, type Tone } from "../report/table.ts";
import { type Content, type Html, html } from "./markup.ts";

const SIGNS: Record<Tone, string> = { good: "✓", bad: "✗", warn: "!" };

/** The answer that a page gives, with the reasons for it. Without a tone, it is neither good nor bad. */
export function banner(tone: Tone | null, headline: string, details: Content = null): Html {
  return html`
    <section class="banner ${tone}">
      <span class="sign" aria-hidden="true">${tone ? SIGNS[tone] : "="}</span>
      <h2>${headline}</h2>
      <div class="details">${details}</div>
    </section>
  `;
}

export interface Tile {
  label: string;
  value: string;
  note?: string;
  tone?: Tone;
}

/** A row of headline figures. */
export function tiles(figures: readonly Tile[]): Html {
  const tile = ({ label, value, note, tone }: Tile): Html =>
    html`
      <div>
        <dt>${label}</dt>
        <dd class="value ${tone}">${value}</dd>
        <dd class="note">${note}</dd>
      </div>
    `;
  return html`<dl class="tiles">${figures.map(tile)}</dl>`;
}

/** A titled box. */
export function card(title: string, content: Content, note?: Content): Html {
  return html`
    <section class="card">
      <h2>${title}</h2>
      ${note ? html`<p class="note">${note}</p>` : null} ${content}
    </section>
  `;
}

/** Cards side by side, where the screen is wide enough. */
export function columns(...cards: Content[]): Content {
  return cards.some(Boolean) && html`<div class="columns">${cards}</div>`;
}

/** A table that scrolls by itself when it is too wide. Its first column names the rows. */
export function table({ title, columns, rows, textColumns = [] }: Table): Html {
  const align = (column: number): string =>
    column === 0 || textColumns.includes(column) ? "text" : "";
  const cell = (each: Cell, column: number): Html => {
    const { text, tone, detail } = richCell(each);
    const content = [text, detail ? html`<small>${detail}</small>` : null];
    const classes = [align(column), tone].filter(Boolean).join(" ");
    if (column === 0) return html`<th scope="row" class="${classes}">${content}</th>`;
    return classes ? html`<td class="${classes}">${content}</td>` : html`<td>${content}</td>`;
  };
  const titles = columns.map((name, i) => html`<th scope="col" class="${align(i)}">${name}</th>`);
  return html`
    <div class="scroll" tabindex="0" role="group" aria-label="${title}">
      <table>
        <thead>
          <tr>${titles}</tr>
        </thead>
        <tbody>${rows.map((row) => html`<tr>${row.map(cell)}</tr>`)}</tbody>
      </table>
    </div>
  `;
}

/** A table in a card of its own, or nothing if it has no rows. */
export function tableCard(content: Table): Content {
  return content.rows.length > 0 && card(content.title, table(content), content.note);
}

export function warningsCard(warnings: readonly { code: string; message: string }[]): Content {
  const items = warnings.map(({ code, message }) =>
    html`
      <dt>${code}</dt>
      <dd>${message}</dd>
    `
  );
  return warnings.length > 0 && card("Warnings", html`<dl class="warnings">${items}</dl>`);
}

/** A shell command that one click selects. */
export function commandBlock(command: string): Html {
  return html`<pre class="command"><code>${command}</code></pre>`;
}
