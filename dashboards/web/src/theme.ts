import { remembered, Store } from "./data/store";

const system = matchMedia("(prefers-color-scheme: dark)");
export const chosenTheme = remembered("localStorage", "tickrig-theme", "");
export const theme = new Store("light");

function apply(): void {
  const name = chosenTheme.value || (system.matches ? "dark" : "light");
  document.documentElement.dataset.theme = name;
  theme.set(name);
}
chosenTheme.follow(apply);
system.addEventListener("change", apply);

/** As `#rrggbb`, for a canvas, which cannot read the style sheet. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
