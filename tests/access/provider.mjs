// A real OpenID provider on loopback: node provider.mjs FOLDER_WITH_NODE_MODULES
// It prints its address, and stops when its input closes. Clients register themselves.
// Its one form takes the claims of whoever signs in, as JSON.
import {generateKeyPairSync} from "node:crypto";
import {once} from "node:events";
import {createServer} from "node:http";
import {createRequire} from "node:module";
import {text} from "node:stream/consumers";
import {pathToFileURL} from "node:url";

const library = createRequire(`${process.argv[2]}/`).resolve("oidc-provider");
const {Provider} = await import(pathToFileURL(library));
const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const issuer = `http://127.0.0.1:${server.address().port}`;
const accounts = new Map();
const {privateKey} = generateKeyPairSync("rsa", {modulusLength: 2048});

const provider = new Provider(issuer, {
  jwks: {keys: [privateKey.export({format: "jwk"})]},
  cookies: {keys: ["only for tests"]},
  claims: {email: ["email", "email_verified"], profile: ["name", "groups"]},
  pkce: {required: () => true},
  ttl: {AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600},
  features: {
    devInteractions: {enabled: false},
    rpInitiatedLogout: {enabled: false},
    registration: {enabled: true},
  },
  findAccount: (_, accountId) => ({accountId, claims: () => accounts.get(accountId)}),
  renderError: (context, error) => { context.body = error; },
});

async function interact(request, response) {
  const {params} = await provider.interactionDetails(request, response);
  if (request.method === "GET") {
    response.setHeader("Content-Type", "text/html");
    return response.end('<form method="post"><input name="claims"><button>Go</button></form>');
  }
  const claims = JSON.parse(new URLSearchParams(await text(request)).get("claims"));
  if (!claims) return provider.interactionFinished(request, response, {error: "access_denied"});
  accounts.set(claims.sub, claims);
  const grant = new provider.Grant({accountId: claims.sub, clientId: params.client_id});
  grant.addOIDCScope(params.scope);
  const result = {login: {accountId: claims.sub}, consent: {grantId: await grant.save()}};
  return provider.interactionFinished(request, response, result);
}

const answer = provider.callback();
server.on("request", (request, response) =>
  (request.url.startsWith("/interaction/") ? interact : answer)(request, response));
process.stdin.on("end", () => process.exit()).resume();
console.log(issuer);
