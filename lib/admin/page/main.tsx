import { render } from 'preact';
import { App } from './app.js';
import { takeTokenFromAddress } from './token.js';

takeTokenFromAddress();
// A link with a token may lead to a tab that has the page open already.
addEventListener('hashchange', () => takeTokenFromAddress() && location.reload());

render(<App />, document.getElementById('app')!);
