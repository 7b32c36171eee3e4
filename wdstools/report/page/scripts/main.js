// Starts the page. If anything here fails, the notice that it needs a recent browser stays in sight.

document.querySelectorAll(".book").forEach(connectTabs);
const [plan, firstState] = await Promise.all([loadPlan(), stateOf(DATA.year, false), buildTables()]);
byId("unsupported").remove();
listProjects(plan.projects);
for (const link of document.querySelectorAll(".project > header button")) {
  link.onclick = () => askMap(link.value, "project");
}
await new Explorer(plan, firstState).update();
