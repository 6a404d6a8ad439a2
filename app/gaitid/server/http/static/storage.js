// What the browser keeps between visits. In a frame it may refuse to keep anything.

export const framed = window.top !== window;

const forThisVisit = new Map();

export const remembered = {
  get(key) {
    try {
      return localStorage.getItem(key) ?? "";
    } catch {
      return forThisVisit.get(key) ?? "";
    }
  },
  set(key, value) {
    try {
      localStorage.setItem(key, value);
    } catch {
      forThisVisit.set(key, value);
    }
  },
};
