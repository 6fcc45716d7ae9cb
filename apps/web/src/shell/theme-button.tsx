import { Monitor, Moon, Sun } from "lucide-react";
import { type ReactNode, useLayoutEffect, useState } from "react";

const STORED_AS = "modelbuilder.theme";
const THEMES = {
  system: { Icon: Monitor, next: "light" },
  light: { Icon: Sun, next: "dark" },
  dark: { Icon: Moon, next: "system" },
} as const;
type Theme = keyof typeof THEMES;

// A browser that blocks site data throws on any use of storage. The choice then lasts for the visit.
function storedTheme(): Theme {
  try {
    const stored = localStorage.getItem(STORED_AS);
    return stored === "light" || stored === "dark" ? stored : "system";
  } catch {
    return "system";
  }
}

function storeTheme(theme: Theme): void {
  try {
    localStorage.setItem(STORED_AS, theme);
  } catch {}
}

export function ThemeButton(): ReactNode {
  const [theme, setTheme] = useState(storedTheme);
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
    storeTheme(theme);
  }, [theme]);
  const { Icon, next } = THEMES[theme];
  return (
    <button type="button" className="button quiet theme" onClick={() => setTheme(next)}>
      <Icon /> <span>Theme: {theme}</span>
    </button>
  );
}
