// Signing in and out, also inside another site's frame, where cookies do not work.

import { emit, events, signedFetch, throughIngress } from "./api.js";
import { form } from "./dialogs.js";
import { h } from "./dom.js";
import { framed, remembered } from "./storage.js";
import { complain, field } from "./widgets.js";

export function watchSession() {
  if (throughIngress) return;
  events.addEventListener("signed-out", framed ? askForToken : () => location.assign("sign-in"));
  if (framed) document.addEventListener("click", download);
}

export const signedIn = () =>
  new Promise((resolve) => events.addEventListener("signed-in", resolve, { once: true }));

export async function signOut() {
  await signedFetch("sign-out", { method: "POST" });
  remembered.set("session", "");
  location.assign(framed ? "./" : "sign-in");
}

function askForToken() {
  if (document.querySelector(".sign-in")) return;
  const submit = async (data) => {
    const options = { method: "POST", headers: { Accept: "application/json" } };
    const response = await signedFetch("sign-in", { ...options, body: new URLSearchParams(data) });
    remembered.set("session", (await response.json()).session);
    cover.remove();
    emit("signed-in");
  };
  const token = h("input", {
    name: "token",
    type: "password",
    required: true,
    autocomplete: "current-password",
  });
  const hint = "Paste the link that gaitid printed when it started, or its token.";
  const cover = h(
    "div.sign-in",
    h(
      "section.card.stack",
      h("h1", "Sign in to gaitid"),
      form(null, "Sign in", submit, field("Token", token, hint)),
    ),
  );
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  document.body.append(cover);
}

/** A link to the API would go without the session, so fetch the file and save that. */
function download(event) {
  const link = event.target.closest('a[href^="api/"]');
  if (!link) return;
  event.preventDefault();
  const save = async (response) => {
    const [, name] = response.headers.get("Content-Disposition")?.match(/filename="(.*)"/) ?? [];
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: name ?? "" }).click();
    URL.revokeObjectURL(href);
  };
  signedFetch(link.href).then(save).catch(complain);
}
