import { lexer, type MarkedToken, type Token } from 'marked';
import type { ComponentChildren, JSX } from 'preact';

/** Markdown as elements, so that no HTML in it is ever parsed. */
function draw(tokens: readonly Token[] = []): ComponentChildren {
  return (tokens as MarkedToken[]).map((token) => {
    switch (token.type) {
      case 'heading':
        return token.depth === 1 ? <h3>{draw(token.tokens)}</h3> : <h4>{draw(token.tokens)}</h4>;
      case 'paragraph':
      case 'blockquote':
        return <p>{draw(token.tokens)}</p>;
      case 'list': {
        const items = token.items.map((item) => <li>{draw(item.tokens)}</li>);
        return token.ordered ? <ol>{items}</ol> : <ul>{items}</ul>;
      }
      case 'code':
        // The page does what those commands do.
        return /^credsim lab start/m.test(token.text) ? null : <pre>{token.text}</pre>;
      case 'table':
        return <pre>{token.raw}</pre>;
      case 'codespan':
        return <code>{token.text}</code>;
      case 'strong':
        return <strong>{draw(token.tokens)}</strong>;
      case 'em':
        return <em>{draw(token.tokens)}</em>;
      case 'link':
        return /^https?:/.test(token.href) ? (
          <a href={token.href} target="_blank" rel="noreferrer">
            {draw(token.tokens)}
          </a>
        ) : (
          draw(token.tokens)
        );
      case 'text':
        return token.tokens ? draw(token.tokens) : token.text;
      case 'escape':
        return token.text;
      default:
        return token.raw;
    }
  });
}

export function Handout({ markdown }: { markdown: string }): JSX.Element {
  return (
    <details class="handout" open>
      <summary>Handout</summary>
      {draw(lexer(markdown))}
    </details>
  );
}
