// Who is signed in. The service enforces roles; the dashboard only spares the user a refusal.

import { get } from "./api.js";

const ROLES = ["read", "operate", "admin"];

export const caller = { name: null, role: null, token_required: false };

export async function identify() {
  Object.assign(caller, await get("/session"));
}

export function may(role) {
  return ROLES.indexOf(caller.role) >= ROLES.indexOf(role);
}
