// A phone may reload the page while its maps app is open, so what was typed is kept on the phone.
try {
  for (const box of document.querySelectorAll("input")) {
    const key = `nightcharge/${box.name}`;
    box.value = localStorage.getItem(key) ?? "";
    box.oninput = () => localStorage.setItem(key, box.value);
  }
} catch {
  // Some viewers allow no storage. The boxes still take text.
}
