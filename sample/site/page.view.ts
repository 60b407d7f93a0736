import type { Block, Image, Page } from '../content/entities.js';
import { type Html, html } from './html.js';
import { markdownView } from './markdown.view.js';

export function pageView(page: Page): Html {
  return html`${page.blocks.map(blockView)}`;
}

function blockView({ heading, text, details, gallery }: Block): Html {
  return html`<section>
    <h2>${heading}</h2>
    <p>${text}</p>
    ${markdownView(details)}
    ${
      gallery &&
      html`<h3>${gallery.name}</h3>
        <div class="gallery">${gallery.images.map(imageView)}</div>`
    }
  </section>`;
}

function imageView(image: Image): Html {
  return html`<figure>
    ${drawing(image)}
    <figcaption>${image.caption}</figcaption>
  </figure>`;
}

export function drawing({ colour }: Image): Html {
  return html`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 30 20" fill="${colour}" aria-hidden="true">
    <path d="M0 0h30v20H0z" opacity=".35" />
    <circle cx="23" cy="6" r="2.5" fill="white" />
    <path d="M0 15l9-8 8 7 4-3 9 6v3H0z" />
  </svg>`;
}
