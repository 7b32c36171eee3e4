# Arabic, written by a language model and not checked by a translator. Where Refaat's course on the Egyptian code has a
# term, it is used. Letter case and a final full stop do not matter in a key. The groups only keep the file in order.
direction: right-to-left
translations:
  punctuation:
    ", ": "، "
    "; ": "؛ "
    "{id}: {rest}": "{id}: {rest!t}"
    "{n} and {n2}": "{n} و{n2}"
    "and {n} more": "و{n} غيرها"

  units:
    m: م
    mm: مم
    km: كم
    ft: قدم
    in: بوصة
    mi: ميل
    bar: بار
    kPa: كيلوباسكال
    psi: رطل/بوصة²
    L/s: لتر/ث
    L/min: لتر/دقيقة
    m³/s: م³/ث
    m³/h: م³/ساعة
    m³/day: م³/يوم
    m3/day: م³/يوم
    m3/h: م³/ساعة
    ML/day: مليون لتر/يوم
    gpm: جالون/دقيقة
    MGD: مليون جالون/يوم
    ft³/s: قدم³/ث
    m/s: م/ث
    ft/s: قدم/ث
    m/km: م/كم
    ft/1000 ft: قدم/1000 قدم
    m²: م²
    ha: هكتار
    m³: م³
    m3: م³
    ft³: قدم³
    gal: جالون
    L/person/day: لتر/فرد/يوم
    "%": "%"
    h: ساعة
    s: ثانية
    kW: كيلووات
    hp: حصان
    kWh: كيلووات ساعة
    kWh/m³: كيلووات ساعة/م³
    mg/L: مجم/لتر
    K: معامل فاقد
    EGP: جنيه
    /kW: لكل كيلووات
    /(L/s): لكل لتر/ث
    EGP/kW: جنيه/كيلووات
    EGP/(L/s): جنيه/(لتر/ث)
    EGP/m3: جنيه/م³
    "{n} m": "{n} م"
    "{n} km": "{n} كم"
    "{n} mm": "{n} مم"
    "{n}-{n2} mm": "{n}-{n2} مم"
    "{n} m3": "{n} م³"
    "{n} L/s": "{n} لتر/ث"
    "{n} L/s at {n2} m": "{n} لتر/ث برافع {n2} م"

  sheets:
    Summary: الملخص
    Priority projects: المشروعات ذات الأولوية
    All projects: جميع المشروعات
    Works: الأعمال
    The works of each project: أعمال كل مشروع
    Phasing: الخطط الخمسية
    Bill of quantities: جدول الكميات
    Not cured: مخالفات باقية
    Breaches that the projects do not cure: مخالفات لا تعالجها المشروعات
    Demand: الاستهلاك
    Demand build-up: حساب الاستهلاك
    Junctions: نقاط الاتزان
    Pipes: المواسير
    Tanks: الخزانات
    Reservoirs: مصادر التغذية
    Pumps: الطلمبات
    Valves: المحابس
    Compliance: مطابقة المعايير
    Breaches: المخالفات
    Breaches before projects: المخالفات قبل المشروعات
    Maps: الخرائط
    Tank levels: مناسيب الخزانات
    "Tank levels in {n}": "مناسيب المياه في الخزانات سنة {n}"
    Cross-check: مراجعة الحسابات
    Warnings: التحذيرات
    Notes: ملاحظات
    Warnings and notes: التحذيرات والملاحظات
    Assumptions: أسس التصميم
    "Files read, with their SHA-256 checksums": الملفات المقروءة وبصمة كل منها (SHA-256)
    Versions: إصدارات البرامج
    "Found at {place}": "الموضع: {place}"
    "{n} more rows do not fit on a sheet": "صفوف لا تتسع لها الورقة: {n}"
    The CSV file has them all: وهي كاملة في ملف CSV

  summary:
    Population, estimated from demand: عدد السكان مقدراً من الاستهلاك
    "Pressure: at least {n} m": "الضغط: {n} م على الأقل"
    "Velocity: at most {n} m/s": "السرعة: {n} م/ث على الأكثر"
    "In a fire: at least {n} m": "أثناء الحريق: {n} م على الأقل"
    Fire flow was not judged: لم يُختبر تصرف الحريق
    The sheet Assumptions gives the limits that differ: والحدود المختلفة مبينة في ورقة «أسس التصميم»
    Population and demand: السكان والاستهلاك
    Where the network breaks the criteria: مواضع مخالفة الشبكة للمعايير
    Cost of the projects: تكلفة المشروعات
    Later projects: مشروعات لاحقة
    Interim works: أعمال مؤقتة
    "The results for {years} cannot be trusted": "لا يمكن الاعتماد على نتائج {years!t}"
    Read the warnings below: راجع التحذيرات أدناه
    "As it stands, the network does not meet the criteria in {years}": "الشبكة بوضعها الحالي لا تستوفي المعايير في {years!t}"
    "As it stands, the network meets the criteria in {years}": "الشبكة بوضعها الحالي تستوفي المعايير في {years!t}"
    "The scenario has no plan, so no projects were sought": لا يتضمن السيناريو مخططاً، فلم تُقترح مشروعات
    "Projects: {n}, at a cost of {n2}": "عدد المشروعات {n}، وتكلفتها {n2}"
    "Projects: {n}, at a cost of {n2} EGP": "عدد المشروعات {n}، وتكلفتها {n2} جنيه"
    "Projects: {n}, at a cost of {n2} {currency}": "عدد المشروعات {n}، وتكلفتها {n2} {currency}"
    "With each one built in time, the network meets the criteria in {years}": "وبتنفيذ كل منها في موعده تستوفي الشبكة المعايير في {years!t}"
    "The plan does NOT meet the criteria in {years}": "المخطط لا يستوفي المعايير في {years!t}"
    The sheet Not cured says where and why: وتبين ورقة «مخالفات باقية» المواضع والأسباب
    The plan is not proven: لم تثبت صلاحية المخطط
    "Projects that the budgets make late or leave unfunded: {n}": "مشروعات تتأخر أو تبقى بلا تمويل بسبب الميزانية: {n}"
    No breach calls for a project: لا توجد مخالفة تستدعي مشروعاً
    "Further rows on the sheet Compliance: {n}": "صفوف أخرى في ورقة «مطابقة المعايير»: {n}"
    "Further warnings on the sheet Warnings: {n}": "تحذيرات أخرى في ورقة «التحذيرات»: {n}"
    "Flagged, but calling for no project: {kinds}": "ملاحظات لا تستدعي مشروعاً: {kinds!t}"
    These projects are not enough to meet the criteria: هذه المشروعات لا تكفي لاستيفاء المعايير
    A priority project is needed both early and in the last year judged: المشروع ذو الأولوية لازم في المدى القريب وفي سنة الهدف معاً
    It is sized for the last: ويُصمم على سنة الهدف
    Red calls for a project: الأحمر يستدعي مشروعاً
    Amber is only flagged: والأصفر للتنبيه فقط
    The average day is the sum of the parts before it: متوسط الاستهلاك اليومي هو مجموع البنود التي تسبقه
    Losses are not peaked: ولا تُطبق معاملات الذروة على الفاقد
    "Junctions in no zone keep the model's own demand, and their population is an estimate": النقاط الواقعة خارج المناطق تحتفظ باستهلاك النموذج، وعدد سكانها تقديري

  breaches:
    Cut off from every source: معزولة عن كل مصادر التغذية
    Pressure too low: ضغط أقل من المطلوب
    Velocity too high: سرعة أعلى من المسموح
    Fire flow not met: تصرف الحريق غير متحقق
    Tank runs dry: خزان يفرغ
    Storage too small: تخزين غير كافٍ
    Supply too small: إنتاج غير كافٍ
    Pressure too high: ضغط أعلى من المسموح
    Gradient too steep: ميل هيدروليكي زائد
    Velocity too low: سرعة أقل من المطلوب
    Diameter too small: قطر أصغر من المطلوب
    Dead end: نهاية ميتة

  columns:
    ID: الرقم
    Year: السنة
    Zone: المنطقة
    People: عدد السكان
    Population: عدد السكان
    Elevation: منسوب الأرض
    Time: الزمن
    At hour: عند الساعة
    Base demand: الاستهلاك الأساسي
    Hydraulic grade: المنسوب الهيدروليكي
    Min hydraulic grade: أقل منسوب هيدروليكي
    Max hydraulic grade: أقصى منسوب هيدروليكي
    Hydraulic grade in: المنسوب الهيدروليكي قبل
    Hydraulic grade out: المنسوب الهيدروليكي بعد
    Pressure: الضغط
    Pressure at: ساعة الضغط
    Min pressure: أقل ضغط
    Min pressure at: ساعة أقل ضغط
    Max pressure: أقصى ضغط
    Max pressure at: ساعة أقصى ضغط
    Mean pressure: متوسط الضغط
    Required pressure: الضغط المطلوب
    Allowed pressure: الضغط المسموح
    Pressure in: الضغط قبل
    Pressure out: الضغط بعد
    From node: من النقطة
    To node: إلى النقطة
    Length: الطول
    Diameter: القطر
    Required diameter: القطر المطلوب
    Material: نوع الماسورة
    Hazen-Williams C: معامل هازن-وليامز
    Roughness: معامل الاحتكاك
    Manning n: معامل ماننج
    Minor loss: معامل الفاقد الثانوي
    Status: الحالة
    Initial status: الحالة الابتدائية
    Flow: التصرف
    Min flow: أقل تصرف
    Max flow: أقصى تصرف
    Max flow at: ساعة أقصى تصرف
    Mean flow: متوسط التصرف
    Velocity: السرعة
    Min velocity: أقل سرعة
    Max velocity: أقصى سرعة
    Max velocity at: ساعة أقصى سرعة
    Allowed velocity: السرعة المسموحة
    Required velocity: السرعة المطلوبة
    Head loss: الفاقد
    Head-loss gradient: الميل الهيدروليكي
    Max gradient: أقصى ميل هيدروليكي
    Allowed gradient: الميل المسموح
    Level: منسوب المياه
    Min level: أدنى منسوب تشغيل
    Max level: أعلى منسوب تشغيل
    Initial level: المنسوب الابتدائي
    Lowest level: أقل منسوب في اليوم
    Lowest level at: ساعة أقل منسوب
    Highest level: أعلى منسوب في اليوم
    Highest level at: ساعة أعلى منسوب
    Percent full: نسبة الامتلاء
    Volume: حجم المياه
    Inflow: التصرف الداخل
    Outflow: التصرف الخارج
    Mean outflow: متوسط التصرف الخارج
    Max outflow: أقصى تصرف خارج
    Max outflow at: ساعة أقصى تصرف خارج
    Head curve: منحنى الطلمبة
    Speed: سرعة الدوران النسبية
    Pump head: الرافع المانومتري
    Head: الضاغط
    Water power: القدرة المائية
    Power: القدرة
    Type: النوع
    Setting: قيمة الضبط
    Setting unit: وحدة الضبط
    Tag: الوسم
    Comment: تعليق
    Project: المشروع
    Projects: المشروعات
    Number: العدد
    Work: نوع العمل
    Route: المسار
    Old size: المقاس الحالي
    New size: المقاس الجديد
    Old diameter: القطر الحالي
    New diameter: القطر الجديد
    Element: العنصر
    Existing element: العنصر القائم
    Cost: التكلفة
    Unit cost: سعر الوحدة
    Present value: القيمة الحالية
    Budget: الميزانية
    Need left unfunded: احتياج بلا تمويل
    Spending: الإنفاق
    People helped: السكان المستفيدون
    Reason: السبب
    Why: السبب
    Need: الاحتياج
    Needed by: لازم بحلول
    Priority: ذو أولوية
    Interim: مؤقت
    Committed: معتمد
    Phase: الخطة
    Build year: سنة التنفيذ
    Late: متأخر
    First year: من سنة
    Last year: إلى سنة
    Item: البند
    Quantity: الكمية
    Unit: الوحدة
    Value: القيمة
    Worst value: أسوأ قيمة
    Limit: الحد
    Missing: العجز
    Breach: المخالفة
    Calls for projects: تستدعي مشروعات
    Places: عدد المواضع
    Places before projects: المواضع قبل المشروعات
    Places after projects: المواضع بعد المشروعات
    People after projects: السكان بعد المشروعات
    Length after projects: الطول بعد المشروعات
    Share of people: النسبة من السكان
    Share of pipe length: النسبة من أطوال الشبكة
    Gone after projects: تزول بعد المشروعات
    Settlement: نوع التجمع
    People unserved: سكان محرومون
    Use per person: استهلاك الفرد
    Losses: الفاقد في الشبكة
    Domestic: الاستهلاك المنزلي
    Public buildings: المباني العامة
    Industry: الاستهلاك الصناعي
    Point demands: كبار المستهلكين
    Average day: متوسط الاستهلاك اليومي
    Peak month: أقصى استهلاك شهري
    Peak day: أقصى استهلاك يومي
    Peak hour: أقصى استهلاك في الساعة
    Mean of the day simulated: متوسط يوم التحليل
    Fire flow: تصرف الحريق
    Where it comes from: المرجع
    Engine: برنامج الحل

  values:
    "yes": نعم
    "no": لا
    None: لا يوجد
    Total: الإجمالي
    open: مفتوح
    closed: مغلق
    active: يعمل
    varies: متغير
    cv: محبس عدم رجوع
    replace: إحلال
    twin: خط موازٍ
    reline: تبطين
    new-pipe: خط جديد
    booster: رافع
    storage: التخزين
    supply: الإنتاج
    unfunded: بلا تمويل
    capital: عاصمة محافظة
    markaz: مركز
    village: قرية
    new-city: مدينة جديدة
    "{id} to {id2}": "من {id} إلى {id2}"

  tables and maps:
    "{n}, as the network stands": "سنة {n}، الشبكة بوضعها الحالي"
    "{n}, with the projects": "سنة {n}، بعد المشروعات"
    Steady state: حالة تشغيل ثابتة
    "Values at {n}": "القيم عند الساعة {n}"
    "Values at {n}, the hour of greatest demand": "القيم عند الساعة {n}، وهي ساعة الذروة"
    Each value is the least of the run: كل قيمة هي الأقل على مدار التحليل
    Each value is the greatest of the run: كل قيمة هي الأكبر على مدار التحليل
    Each value is the mean of the run: كل قيمة هي المتوسط على مدار التحليل
    No element meets the condition: لا يوجد عنصر يحقق الشرط
    "Level (m), as the network stands": منسوب المياه (م)، الشبكة بوضعها الحالي
    "Level (m), with the projects": منسوب المياه (م)، بعد المشروعات
    "The chart shows the {n} tanks that come nearest to running dry": "يعرض الرسم أقرب {n} خزانات إلى الفراغ"
    As it stands: الوضع الحالي
    With the projects: بعد المشروعات
    Spending against people brought up to standard: الإنفاق مقابل السكان الذين تبلغ خدمتهم المعايير
    People served to the standard: السكان المخدومون طبقاً للمعايير
    "Lowest pressure of the day in {n}, as the network stands": "أقل ضغط على مدار اليوم سنة {n}، الشبكة بوضعها الحالي"
    "Lowest pressure of the day in {n}, with the projects": "أقل ضغط على مدار اليوم سنة {n}، بعد المشروعات"
    "Highest velocity of the day in {n}, as the network stands": "أقصى سرعة على مدار اليوم سنة {n}، الشبكة بوضعها الحالي"
    "below {n}": "أقل من {n}"
    "above {n}": "أكثر من {n}"
    "{n} to {n2}": "من {n} إلى {n2}"
    below its limit: أقل من الحد
    above its limit: أعلى من الحد
    cut off: معزولة
    no value: بلا قيمة
    other: أخرى
    Nodes: النقاط
    Links: الخطوط
    Contours: خطوط الكنتور
    Priority project: مشروع ذو أولوية
    Later project: مشروع لاحق
    Source: مصدر تغذية
    Tank: خزان
    Pump: طلمبة
    Valve: محبس
    "Schematic: the model has no coordinates": "رسم تخطيطي: ليس في النموذج إحداثيات"
    "Labels: {what}": "التسميات: {what!t}"
    Not to scale: الرسم بلا مقياس
    "Labels left out for lack of room: {n}": "تسميات حُذفت لضيق المكان: {n}"
    "The network has no coordinates, so the drawings were not written": ليس للشبكة إحداثيات، فلم تُكتب الرسومات

  fire flow and outages:
    Junction: نقطة الاتزان
    Node: النقطة
    Link: الخط
    Pipe: ماسورة
    Reservoir: مصدر تغذية
    Segment: قطاع
    Kind: النوع
    Rank: الترتيب
    Fire: الحريق
    Fire map: خريطة الحريق
    Static pressure: الضغط قبل الحريق
    Needed: المطلوب
    Available: المتاح
    Available flow: التصرف المتاح
    Available fire: تصرف الحريق المتاح
    Available fire flow: تصرف الحريق المتاح
    Needed fire: تصرف الحريق المطلوب
    Residual: الضغط المتبقي
    Residual pressure: الضغط المتبقي
    Lowest pressure: أقل ضغط
    Limited at: موضع القيد
    Limited by: سبب القيد
    Lowest at: موضع أقل ضغط
    Residual pressure on wntr: الضغط المتبقي في wntr
    Lowest pressure on wntr: أقل ضغط في wntr
    Limiting pressure on wntr: الضغط الحاكم في wntr
    Difference: الفرق
    Agrees: متطابق
    Passes: مستوفٍ
    Converged: تقارب الحل
    Hydrants judged: حنفيات الحريق المختبرة
    Pass: مستوفية
    Fail: غير مستوفية
    Of those, low before any fire: منها ما ينخفض ضغطه قبل الحريق
    Did not converge: لم يتقارب الحل
    hydrant pressure: ضغط الحنفية
    junction pressure: ضغط نقطة أخرى
    flow limit: حد البحث
    low before the fire: منخفض قبل الحريق
    not converged: لم يتقارب الحل
    A hydrant passes if its needed flow leaves {n} m there, and at every junction with demand that had that pressure before the fire: تستوفي الحنفية الشرط إذا بقي مع تصرفها المطلوب ضغط {n} م عندها وعند كل نقطة استهلاك كان لها هذا الضغط قبل الحريق
    The available flow is the most that does so: والتصرف المتاح هو أكبر تصرف يحقق ذلك
    The governing fires, solved again on wntr: حالات الحريق الحاكمة بعد إعادة حلها في wntr
    The fire flows were not confirmed on wntr, because its EPANET 2.2 does not have {what}: لم تُؤكد تصرفات الحريق في wntr لأن EPANET 2.2 لا يدعم {what}
    The engine wntr does not confirm the fire flow at {ids}: لا يؤكد wntr تصرف الحريق عند {ids}
    Check the valves and controls nearby: راجع المحابس وأوامر التحكم القريبة
    The network does not converge even without a fire, so no hydrant was judged: لا يتقارب حل الشبكة حتى بغير حريق، فلم تُختبر أي حنفية
    "`wds solve` says where": ويبين الأمر wds solve الموضع
    The fire did not converge, so figures are missing, at {ids}: لم يتقارب حل الحريق، فالأرقام ناقصة عند {ids}
    No water can reach the hydrants at {ids}: لا تصل المياه إلى الحنفيات عند {ids}
    The needed fire flow cannot be delivered at any pressure at {ids}: لا يمكن توصيل تصرف الحريق المطلوب بأي ضغط عند {ids}
    "These junctions are below {n} m before any fire, and limit no hydrant: {ids}": "نقاط ضغطها أقل من {n} م قبل الحريق، فلا تقيد أي حنفية: {ids}"
    Outages: الأعطال
    Outage map: خريطة الأعطال
    Outages tried: الأعطال المختبرة
    Cut somebody off: تقطع المياه عن سكان
    Leave somebody short of pressure: تخفض الضغط عن سكان
    People affected: السكان المتأثرون
    People cut off: سكان تنقطع عنهم المياه
    Demand cut off: الاستهلاك المقطوع
    Junctions cut off: النقاط المعزولة
    People short of pressure: سكان ينقصهم الضغط
    Demand short of pressure: استهلاك ينقصه الضغط
    Junctions short of pressure: نقاط ينقصها الضغط
    Demand not met: استهلاك غير ملبى
    Each is taken out of service in turn, with demand that follows the pressure: يُخرج كل عنصر من الخدمة على حدة، والاستهلاك تابع للضغط
    Only what an outage makes worse is counted, and those that harm nobody are left out: ولا يُحسب إلا ما يسببه العطل، وتُحذف الأعطال التي لا تضر أحداً
    Resilience index: مؤشر المرونة
    The share of the spare power that reaches the junctions at peak demand: نسبة القدرة الفائضة التي تصل إلى نقاط الاتزان في ساعة الذروة
    Below 0 it is a shortfall: والقيمة السالبة تعني عجزاً
    Before the projects: قبل المشروعات
    After the projects: بعد المشروعات
    What the loss of each link costs: أثر خروج كل خط من الخدمة
    The network does not converge even with nothing closed, so no outage was judged: لا يتقارب حل الشبكة حتى بغير أعطال، فلم يُختبر أي عطل
    "These outages did not converge, and are not ranked: {ids}": "أعطال لم يتقارب حلها فلم تُرتب: {ids}"
    "Short of pressure before any outage, so not counted as short: {ids}": "نقاط ينقصها الضغط قبل أي عطل، فلم تُحسب: {ids}"

  the plan:
    No elevated tank: لا يوجد خزان عالٍ
    check-valve: محبس عدم رجوع
    Check valve: محبس عدم رجوع
    Pipe in place of an old one: ماسورة إحلال
    Pipe beside an old one: ماسورة موازية لخط قائم
    Pipe on a new route: ماسورة في مسار جديد
    Relining: تبطين
    Larger pumps: طلمبات أكبر
    Booster station: محطة رافع
    Storage at {place}: تخزين عند {place}
    Valve reset: إعادة ضبط محبس
    each: عدد
    "{id} at {id2}": "{id} عند {id2}"
    "{id} to {id2}, with branches": من {id} إلى {id2} مع تفريعات
    "{n} x {n2} L/s at {n3} m": "{n} × {n2} لتر/ث برافع {n3} م"
    Without it, {place} is cut off from every source at {n} in {n2}: بدونه تنعزل {place} عن كل المصادر الساعة {n} سنة {n2}
    Without it, {place} is {n} m short of its {n2} m at {n3} in {n4}: بدونه ينقص ضغط {place} بمقدار {n} م عن {n2} م الساعة {n3} سنة {n4}
    Without it, pipe {place} runs at {n} m/s at {n2} in {n3}; the limit is {n4} m/s: بدونه تبلغ السرعة في الماسورة {place} مقدار {n} م/ث الساعة {n2} سنة {n3}، والحد {n4} م/ث
    Without it, a fire at {place} leaves the pressure {n} m short of {n2} m in {n3}: بدونه ينقص الضغط مع حريق عند {place} بمقدار {n} م عن {n2} م سنة {n3}
    Without it, the fire flow cannot be drawn at {place} in {n}: بدونه لا يمكن سحب تصرف الحريق عند {place} سنة {n}
    Without it, tank {place} runs dry at {n} in {n2}: بدونه يفرغ الخزان {place} الساعة {n} سنة {n2}
    Without it, pipe {place} loses {n} m/km in {n2}; the limit is {n3} m/km: بدونه يبلغ الفاقد في الماسورة {place} مقدار {n} م/كم سنة {n2}، والحد {n3} م/كم
    Without it, pipe {place} never runs faster than {n} m/s in {n2}: بدونه لا تتجاوز السرعة في الماسورة {place} مقدار {n} م/ث سنة {n2}
    Pipe {place} is smaller than the least size of {n} mm: الماسورة {place} أصغر من أقل قطر وهو {n} مم
    Without it, {place} is a dead end: بدونه تبقى {place} نهاية ميتة
    Without it, the network of {n} cannot be solved: بدونه لا يمكن حل شبكة سنة {n}
    Without it, storage is {n} m3 short in {n2}: بدونه ينقص التخزين {n} م³ سنة {n2}
    Without it, supply is {n} L/s short of the peak day in {n2}: بدونه ينقص الإنتاج {n} لتر/ث عن أقصى استهلاك يومي سنة {n2}
    Committed as {name}: معتمد باسم {name}
    The search chose it: اختاره البحث عن أقل تكلفة
    It was not tried on its own: ولم يُختبر منفرداً
    "Breaches in all: {n}": "جملة المخالفات: {n}"
    The project that cures it is not funded by this year: المشروع الذي يعالجها غير ممول حتى هذه السنة
    Even with ample pipes, {n} m of head is missing: حتى مع أقطار كبيرة يبقى عجز في الضغط قدره {n} م
    It needs a higher source, a higher tank or a booster: ويلزم مصدر أعلى أو خزان أعلى أو رافع
    Larger pipes could help, but no sizes were found that cure it within the other limits: قد تفيد أقطار أكبر، لكن لم توجد أقطار تعالجها دون تجاوز الحدود الأخرى
    The wells and tanks cannot bring this year's water, so nothing is planned for it: لا تكفي الآبار والخزانات مياه هذه السنة، فلم يُخطط لها شيء
    See the warnings: انظر التحذيرات
    "The projects bring this about: it is not there without them": "تنشأ هذه المخالفة عن المشروعات: فلا وجود لها بدونها"
    Look into it before you build: افحصها قبل التنفيذ
    The pipe is fixed or committed, so the plan may not change it: الماسورة مثبتة أو معتمدة، فلا يغيرها المخطط
    No work that the plan allows was found to cure it: لم يوجد بين الأعمال المسموح بها ما يعالجها
    No open pipe joins it to a source that has water: لا تصلها ماسورة مفتوحة بمصدر فيه مياه
    Open or add one with `changes`: افتح ماسورة أو أضفها في changes
    No size in the catalogue was found that slows it enough: لا يوجد في قائمة الأسعار قطر يخفض السرعة بما يكفي
    A pump or valve may be forcing the flow: وقد تكون طلمبة أو محبس هي التي تفرض التصرف
    More is drawn from it than reaches it, and no pump was found that would fill it: السحب منه أكبر من الداخل إليه، ولم توجد طلمبة تملؤه
    No junction of its pressure zone is near enough to join it to: لا توجد في منطقة ضغطها نقطة قريبة تُربط بها
    A pipe small enough would be under the least size, or would break another limit: القطر اللازم أصغر من أقل قطر مسموح، أو يخالف حداً آخر
    "The budgets put these projects after the year they are needed: {ids}": "تؤخر الميزانية هذه المشروعات عن سنة الحاجة إليها: {ids}"
    "No budget covers these projects, so their needs stay unmet: {ids}": "لا تغطي الميزانية هذه المشروعات، فتبقى الحاجة إليها قائمة: {ids}"
    "These projects are needed before the first period begins: {ids}": "مشروعات لازمة قبل بداية الخطة الأولى: {ids}"
    The committed projects cost more than their budgets: تكلفة المشروعات المعتمدة أكبر من ميزانيتها
    "These prices are synthetic, estimated from the pipe catalogue: {ids}": "أسعار افتراضية قُدرت من قائمة أسعار المواسير: {ids}"
    The pipe prices are synthetic, since the plan names no catalogue: أسعار المواسير افتراضية لأن المخطط لا يحدد قائمة أسعار
    Give `{id}`: حدد {id}
    The plan is too large to try each work on its own: المخطط أكبر من أن يُختبر كل عمل فيه منفرداً
    "These may be larger or earlier than they need be: {ids}": "وقد تكون هذه الأعمال أكبر أو أبكر من اللازم: {ids}"
    The catalogue gives Hazen-Williams C, but the network uses {id}: تعطي قائمة الأسعار معامل هازن-وليامز، والشبكة تستخدم {id}
    New pipes take a roughness of {n}; `plan.roughness` sets another: أُخذ معامل الاحتكاك للمواسير الجديدة {n}، ويمكن تغييره في plan.roughness

  storage, energy, profiles and quality:
    State: الوضع
    with the plan: بعد المشروعات
    Zones: المناطق
    Sources: المصادر
    Method: الطريقة
    Forecasts: التنبؤ بعدد السكان
    Population of {name}: عدد سكان {name}
    Population by each method: عدد السكان بكل طريقة
    Every method passes through the last census: تمر كل الطرق بآخر تعداد
    The misfit is its mean error at the earlier ones: والخطأ هو متوسط انحرافها عن التعدادات السابقة
    Misfit: الخطأ
    census: التعداد
    arithmetic: الطريقة الحسابية
    geometric: الطريقة الهندسية
    compound: المعدل المركب
    decreasing: المعدل المتناقص
    density: الكثافات السكانية
    extension: امتداد منحنى التعداد
    used in the plan: المستخدم في المخطط
    Design flows: التصرفات التصميمية
    Mains carry the peak day and a fire; secondary mains that or the peak hour; branches a fire: تُصمم الخطوط الرئيسية على أقصى استهلاك يومي مع الحريق، والثانوية على ذلك أو أقصى استهلاك في الساعة، والفرعية على الحريق
    Max day: أقصى استهلاك يومي
    Max hour: أقصى استهلاك في الساعة
    Mains: الخطوط الرئيسية
    Secondary mains: الخطوط الثانوية
    Branches: الخطوط الفرعية
    Storage and supply: التخزين والإنتاج
    elevated: عالٍ
    Ground: الأرض
    Built: القائم
    Shortfall: العجز
    Capacity: الطاقة الإنتاجية
    Runs out year: سنة بدء العجز
    Supply on the peak day: الإنتاج في يوم الذروة
    Tanks over the day: الخزانات على مدار اليوم
    Start level: منسوب البداية
    End level: منسوب النهاية
    Change: التغير
    Runs dry: يفرغ
    Recovers: يعود إلى منسوبه
    A tank recovers if it never runs dry and ends the day as full as it began, within {n} % of its depth: يعود الخزان إلى منسوبه إذا لم يفرغ وانتهى اليوم ممتلئاً كما بدأ، في حدود {n} % من عمقه
    A blank volume is not known, and not judged: الحجم المتروك فارغاً غير معروف، فلم يُقيّم
    A blank capacity is not known, and not judged: الطاقة المتروكة فارغة غير معروفة، فلم تُقيّم
    Give the source's `{id}` under `supply`: حدد {id} للمصدر تحت supply
    "Storage is not judged: the code sizes it by population, and the scenario has no zones": "لم يُقيّم التخزين: فالكود يحسبه من عدد السكان، وليس في السيناريو مناطق"
    The year of running out is the first, from the first horizon on, that needs more than the row has: سنة بدء العجز هي أول سنة، من أولى سنوات الدراسة، يزيد فيها المطلوب على القائم
    It is blank if there is none up to {n} years past the last horizon: وتُترك فارغة إن لم يحدث ذلك حتى {n} سنة بعد سنة الهدف
    Elevated storage is the range of the peak day's mass curve, with pumping in the hours {hours}: التخزين العالي محسوب من المنحنى التجميعي ليوم الذروة، مع الضخ في الساعات {hours}
    Elevated storage is {n} hours of the average day: التخزين العالي يعادل {n} ساعات من متوسط الاستهلاك اليومي
    Elevated storage is the code's hours of the average day, which fall as the people sharing it grow: التخزين العالي يعادل ساعات الكود من متوسط الاستهلاك اليومي، وهي تقل كلما زاد عدد السكان
    It also holds {n} % of the fire reserve for fire: ويضاف إليه {n} % من مخزون الحريق
    It also holds {n} % of that volume for fire: ويضاف إليه {n} % من هذا الحجم للحريق
    "Ground storage is the fire reserve plus the largest of: the peak day less the peak month; {n} hours of the peak month; {n2} hours of it for chlorine contact": "التخزين الأرضي هو مخزون الحريق مضافاً إليه أكبر ما يلي: الفرق بين أقصى استهلاك يومي وأقصى استهلاك شهري، أو {n} ساعات من أقصى استهلاك شهري للطوارئ، أو {n2} ساعة منه لتفاعل الكلور"
    The fire reserve is {n} m³ for every {n2} people, and never less than that: مخزون الحريق {n} م³ لكل {n2} نسمة، ولا يقل عن ذلك
    Energy: الطاقة
    All pumps: جميع الطلمبات
    Each pump: كل طلمبة
    Usage: نسبة التشغيل
    Efficiency: الكفاءة
    Mean power: متوسط القدرة
    Peak power: أقصى قدرة
    Pumped: كمية الضخ
    Daily energy: الطاقة اليومية
    Daily cost: التكلفة اليومية
    Mean while running: المتوسط أثناء التشغيل
    Over the day: على مدار اليوم
    There is no price for energy: لا يوجد سعر للطاقة
    "Give a tariff: `checks.tariff` in the scenario, or --tariff": حدد التعريفة في checks.tariff بالسيناريو
    The run lasts {n} hours, and its energy is scaled to a day: مدة التحليل {n} ساعة، وقد نُسبت طاقته إلى يوم كامل
    For a true day, run 24 hours: وللحصول على يوم حقيقي اجعل المدة 24 ساعة
    Profiles: القطاعات الطولية
    From {start} to {end} in {n}: من {start} إلى {end} سنة {n}
    Profile from {start} to {end}: قطاع طولي من {start} إلى {end}
    Distance: المسافة
    Required head: المنسوب المطلوب
    Grade at {n}: خط الميل الساعة {n}
    Planned grade at {n}: خط الميل بعد المشروعات الساعة {n}
    Water quality: نوعية المياه
    At junctions that draw water, with the scenario's day repeated: عند نقاط الاستهلاك، مع تكرار يوم السيناريو
    On a day of less demand the water is older: ويزيد عمر المياه في الأيام الأقل استهلاكاً
    Water is too old past {n} h: أقصى عمر مقبول للمياه {n} ساعة
    Days run: أيام التحليل
    Days repeat: استقرت النتائج
    Median age: وسيط عمر المياه
    Max age: أقصى عمر للمياه
    Mean age: متوسط عمر المياه
    Age before: العمر قبل المشروعات
    Age after: العمر بعد المشروعات
    Min chlorine: أقل كلور متبقٍ
    Mean chlorine: متوسط الكلور المتبقي
    Junctions too old: نقاط تجاوزت العمر المقبول
    Junctions low in chlorine: نقاط ينقصها الكلور
    Share from the source: النسبة من المصدر
    Greatest water age in {n}, {state}: أقصى عمر للمياه سنة {n}، {state!t}
    Least chlorine in {n}, {state}: أقل كلور متبقٍ سنة {n}، {state!t}
    Water from {name} in {n}, {state}: المياه الآتية من {name} سنة {n}، {state!t}
    Junctions where the plan makes the water too old: نقاط يزيد فيها المخطط عمر المياه على المقبول
    In {n} the plan's larger pipes and tanks take the water's age past {n2} h, to as much as {n3} h, at {ids}: في سنة {n} تزيد المواسير والخزانات الأكبر عمر المياه على {n2} ساعة، حتى {n3} ساعة، عند {ids}
    Plan for flushing or further chlorine there: خطط لغسيل الشبكة أو لإضافة الكلور هناك
    Water age is left out, as the run is shorter than a day: لم يُحسب عمر المياه لأن مدة التحليل أقل من يوم
    Water age is left out, as it takes long in a network this large: لم يُحسب عمر المياه لأنه يستغرق وقتاً طويلاً في شبكة بهذا الحجم
    To run it, set `{rest}`: ولحسابه اكتب {rest}
    Water hardly moves at {ids}, which have no demand; its age there is at least the one given: المياه شبه راكدة عند {ids}، وهي بلا استهلاك، فعمرها هناك لا يقل عن المذكور
    Water quality did not repeat within {n} days at {ids}, so the last day may not be typical: لم تستقر نوعية المياه خلال {n} يوماً عند {ids}، فقد لا يكون اليوم الأخير ممثلاً
    Run more days, or look for tanks that hardly turn over and pumps on no daily cycle: زد عدد الأيام، أو ابحث عن خزانات راكدة وطلمبات بلا دورة يومية
    "{what} is left out: {rest}": "لم يُحسب: {what!t}. السبب: {rest}"
    Tank site: موقع الخزان
    Sites for an elevated tank: مواقع الخزان العالي
    Best site: أفضل موقع
    The best sites: أفضل المواقع
    Site: الموقع
    Balancing volume: حجم الموازنة
    Tank diameter: قطر الخزان
    Swing: مدى تغير المنسوب
    Tower height: ارتفاع البرج
    Weakest junction: أضعف نقطة
    Least pressure to spare: أقل فائض في الضغط
    Confirmed by a day on {id}: تأكد بتحليل يوم كامل في {id}
    Pump head by the hour: رافع الطلمبة كل ساعة
    Hour: الساعة
    System curves: منحنيات النظام
    System curves at {name}: منحنيات النظام عند {name}
    System: النظام
    "{id} in {n}": "{id} سنة {n}"
    Operating point: نقطة التشغيل
    Level of the source: منسوب المصدر
    "1 pump": طلمبة واحدة
    "{n} in parallel": "{n} على التوازي"
    "{n} in series": "{n} على التوالي"
    "1 pump at {n} % speed": طلمبة واحدة بسرعة {n} %
    pressure kept: مع حفظ الضغط
    low level: منسوب منخفض
    high level: منسوب مرتفع
    high demand: استهلاك مرتفع
    low demand: استهلاك منخفض
    A blank flow means that the two curves do not cross: التصرف المتروك فارغاً يعني أن المنحنيين لا يتقاطعان

  the cross-check:
    The network of {n}, before projects, was solved again by other methods: أُعيد حل شبكة سنة {n}، قبل المشروعات، بطرق أخرى
    Each row gives the largest difference and where it lies: ويبين كل صف أكبر فرق وموضعه
    Residuals test one solution against the equations: وتختبر البواقي مدى تحقيق كل حل للمعادلات
    Comparison: المقارنة
    Compared: الكمية
    Largest difference: أكبر فرق
    Where: الموضع
    Tolerance: الفرق المسموح
    Verdict: النتيجة
    fails: غير مستوفٍ
    not made: لم تُجر
    continuity: الاستمرارية
    "{id} against {id2}": "{id} مقابل {id2}"
    "{id} against hardy-cross at the peak": "{id} مقابل هاردي كروس في ساعة الذروة"
    residuals of {id}: بواقي {id}
    residuals of hardy-cross at the peak: بواقي هاردي كروس في ساعة الذروة
    The engine {id} did not converge: لم يتقارب حل {id}
    The engine {id} does not close the balance of a tank: لا يحقق {id} اتزان أحد الخزانات
    The same method ran twice, so this is no independent check: استُخدمت الطريقة نفسها مرتين، فليست هذه مراجعة مستقلة
    "Control valves are held at their solved state: {ids}": "ثُبتت محابس التحكم على حالتها في الحل: {ids}"
    Outflows that follow pressure are held at their solved values: ثُبتت التصرفات التابعة للضغط على قيمها في الحل
    "The model's Accuracy of {n} is coarse: set it to {n2} or less": "دقة النموذج {n} غير كافية: اجعلها {n2} أو أقل"
    "Left out: {times}, when a link has just switched in one run and is about to in the other": استُبعدت {times} حيث تغيرت حالة خط في أحد الحلين وأوشكت أن تتغير في الآخر
    "Cross-check not made: {what}": "لم تُجر المراجعة: {what!t}"
    "The cross-check fails: {what}": "فشلت المراجعة: {what!t}"
    Do not rely on the results there until the cause is known: لا تعتمد على النتائج هناك حتى يُعرف السبب
    A value is missing at {place} at {n}: قيمة ناقصة عند {place} الساعة {n}
    The {id} differs by {n} {id2} at {place} at {n2} (tolerance {n3} {id3}): يختلف {id!t} بمقدار {n} {id2!t} عند {place} الساعة {n2} (المسموح {n3} {id3!t})
    The {id} balance is out by {n} {id2} at {place} at {n2} (tolerance {n3} {id3}): تختل معادلة {id!t} بمقدار {n} {id2!t} عند {place} الساعة {n2} (المسموح {n3} {id3!t})

  warnings of a run:
    "Junctions are cut off from every source and have no pressure: {spans}": "نقاط معزولة عن كل المصادر فلا ضغط لها: {spans!t}"
    "{ids} throughout": "{ids} طوال التحليل"
    "{ids} throughout; {rest}": "{ids} طوال التحليل؛ {rest!t}"
    "{id} at {time}": "{id} الساعة {time}"
    "{ids}, {id} at {time}": "{ids}, {id} الساعة {time}"
    "{ids} at {n} steps from {n2} to {n3}": "{ids} في {n} خطوة من {n2} إلى {n3}"
    As in EPANET, up to {n} L/s of it is still counted in the flows and heads elsewhere; the demand model PDA, or removing that demand, avoids this: وكما في EPANET يظل ما يبلغ {n} لتر/ث منه محسوباً في تصرفات بقية الشبكة ومناسيبها؛ ويمنع ذلك استخدام نموذج PDA أو حذف هذا الاستهلاك
    As in EPANET, the demand behind closed links is still counted, at {ids}: كما في EPANET يظل الاستهلاك خلف الخطوط المغلقة محسوباً عند {ids}
    Water runs backwards, or past the set flow, in {spans}: تجري المياه عكس الاتجاه أو بأكثر من التصرف المضبوط في {spans!t}
    That cannot happen, so the results are wrong: وهذا غير ممكن، فالنتائج خاطئة
    Check that the demand beyond can be met, or try another engine: تأكد من إمكان تلبية الاستهلاك بعدها، أو جرب برنامج حل آخر
    The engine wntr does not converge with a fire at {ids}, so those fires are not confirmed: لا يتقارب حل wntr مع حريق عند {ids}، فلم تُؤكد هذه الحالات
    On day {n} of the water-quality run, {ids} are at times cut off and then have no value: في اليوم {n} من تحليل نوعية المياه تنعزل {ids} أحياناً فلا تكون لها قيمة
    "junction {name} is cut off from every source: {rest}": "النقطة {name} معزولة عن كل المصادر: {rest!t}"
    "junctions {ids} are cut off from every source: {rest}": "النقاط {ids} معزولة عن كل المصادر: {rest!t}"
    every link that leads there is closed: كل الخطوط المؤدية إليها مغلقة
    no link leads there: لا يؤدي إليها أي خط
    Open one, join that part to the rest, or remove it: افتح أحدها، أو اربط هذا الجزء ببقية الشبكة، أو احذفه
    Join that part to the rest, or remove it: اربط هذا الجزء ببقية الشبكة، أو احذفه
    the file is not UTF-8 and was read as {page}, which gives {rest}: ترميز الملف ليس UTF-8 فقُرئ بترميز {page}، والناتج {rest}
    If that is wrong, save it as UTF-8: فإن كان خطأ فاحفظه بترميز UTF-8
    "{name} feeds no storage, so its flow is the demand": لا تغذي {name} أي خزان، فتصرفها هو الاستهلاك
    Its curve is the head that keeps the required pressure at the weakest junction as demand grows: ومنحناها هو الرافع الذي يحفظ الضغط المطلوب عند أضعف نقطة مع زيادة الاستهلاك
    "The curve is that of the whole station, all delivered through {name}: {ids}": "المنحنى للمحطة كلها، والضخ كله عبر {name}: {ids}"
    "{years}, with projects: {rest}": "{years}، بعد المشروعات: {rest!t}"
    "{years}, before projects: {rest}": "{years}، قبل المشروعات: {rest!t}"
    at {n}: الساعة {n}
    at {n} steps from {n2} to {n3}: في {n} خطوة من {n2} إلى {n3}
    The solution did not converge within {n} trials {when}, so the results may be wrong from then on: لم يتقارب الحل خلال {n} محاولة {when!t}، فقد تكون النتائج بعد ذلك خاطئة
    Look for valves, pumps or controls that work against each other, or raise Trials: ابحث عن محابس أو طلمبات أو أوامر تحكم متعارضة، أو زد عدد المحاولات
    Up to {n} L/s of demand is not served: ويبلغ الاستهلاك غير الملبى {n} لتر/ث
    Look for closed or missing links and empty tanks: ابحث عن خطوط مغلقة أو ناقصة وعن خزانات فارغة
    They have no demand at those times: وليس لها استهلاك في تلك الأوقات
    Pressure is negative at {n} at {ids}; the lowest is {n2} m at {place} at {n3}: الضغط سالب الساعة {n} عند {ids}، وأقله {n2} م عند {place} الساعة {n3}
    Pressure is negative at {n} steps from {n4} to {n5} at {ids}; the lowest is {n2} m at {place} at {n3}: الضغط سالب في {n} خطوة من {n4} إلى {n5} عند {ids}، وأقله {n2} م عند {place} الساعة {n3}
    No water is drawn there: ولا سحب للمياه هناك
    The network cannot really deliver water there: ولا تستطيع الشبكة في الواقع توصيل المياه هناك
    Check elevations, demands, pumps and pipe sizes: راجع المناسيب والاستهلاك والطلمبات والأقطار
    For lack of pressure, up to {n} L/s of demand is not delivered at {n2} at {ids}: بسبب نقص الضغط لا يصل من الاستهلاك ما يبلغ {n} لتر/ث الساعة {n2} عند {ids}
    For lack of pressure, up to {n} L/s of demand is not delivered at {n2} steps from {n3} to {n4} at {ids}: بسبب نقص الضغط لا يصل من الاستهلاك ما يبلغ {n} لتر/ث في {n2} خطوة من {n3} إلى {n4} عند {ids}
    Pump {id} {problem}: الطلمبة {id} {problem!t}
    runs past the end of its curve {when} (up to {n} L/s; at full speed the curve ends at {n2} L/s): تعمل بعد نهاية منحناها {when!t} (حتى {n} لتر/ث، والمنحنى ينتهي عند {n2} لتر/ث بالسرعة الكاملة)
    cannot deliver against the head {when} (up to {n} m; at full speed it gives at most {n2} m): لا تقوى على الرافع المطلوب {when!t} (حتى {n} م، وأقصى ما تعطيه بالسرعة الكاملة {n2} م)
    Check its curve against the head it works on: راجع منحناها مع الرافع الذي تعمل عليه
    Tank {name} is empty at {n}: الخزان {name} فارغ الساعة {n}
    Tank {name} is empty at {n}, and stays so for {n2} h in all: يفرغ الخزان {name} الساعة {n}، ويبقى فارغاً {n2} ساعة إجمالاً
    It needs more inflow or more storage: ويحتاج إلى تغذية أكبر أو سعة أكبر
    Tank {name} overflows from {n} and loses {amount}: يفيض الخزان {name} من الساعة {n} ويفقد {amount!t}
    Control its inflow: تحكم في التصرف الداخل إليه
    "The balance of tank {name} does not close: from {n} its level and its flows differ by {n2} m3, so heads and flows after that time are wrong": "اتزان الخزان {name} غير متحقق: فمن الساعة {n} يختلف منسوبه عن تصرفاته بمقدار {n2} م³، فالمناسيب والتصرفات بعد ذلك خاطئة"
    The engine kept water moving at an empty or full tank: أبقى برنامج الحل المياه جارية عند خزان فارغ أو ممتلئ
    Try another engine, or give the tank's pipe its real length and diameter: جرب برنامج حل آخر، أو أعط ماسورة الخزان طولها وقطرها الحقيقيين
    The engine newton ran in place of wntr, because {reason}: استُخدم newton بدلاً من wntr لأن {reason!t}
    its EPANET 2.2 does not have {what}: إصدار EPANET 2.2 لا يدعم {what}
    its EPANET 2.2 could not solve the network's equations: إصدار EPANET 2.2 لم يستطع حل معادلات الشبكة
    its EPANET 2.2 did not close the balance of tank {ids}: إصدار EPANET 2.2 لم يحقق اتزان الخزان {ids}
    outside every zone, {ids} keep the model's own demand, {n} L/s: النقاط {ids} خارج كل المناطق، وتحتفظ باستهلاك النموذج وقدره {n} لتر/ث
    no junction serves this zone yet, so its {n} people are unserved and its {n2} L/s are not in the model: لا تخدم هذه المنطقة أي نقطة بعد، فسكانها ({n}) محرومون واستهلاكها ({n2} لتر/ث) خارج النموذج
    no demand is put on {ids}, at a pump's inlet or the foot of a tank or reservoir: لم يوضع استهلاك على {ids} لوقوعها عند سحب طلمبة أو أسفل خزان أو مصدر
    "`population` does not reach {n}, so {n2} is taken, with {how}": "لا يصل عدد السكان المعطى إلى سنة {n}، فأُخذ {n2} على أساس: {how!t}"
    Add that year: أضف هذه السنة
    "{n} ha of populated land, with {share} of the demand, lies more than {n2} m from any pipe and is unserved": مساحة مأهولة قدرها {n} هكتار، فيها {share} من الاستهلاك، تبعد أكثر من {n2} م عن أي ماسورة وهي محرومة
    "Its demand is put on the nearest junctions: {ids}": "وقد وُضع استهلاكها على أقرب النقاط: {ids}"
    a run of {n} h meets a demand of {n2} L/s at most, while the patterns reach {n3} L/s later in the day: تحليل مدته {n} ساعة لا يتجاوز استهلاكه {n2} لتر/ث، بينما يبلغ الاستهلاك {n3} لتر/ث في وقت لاحق من اليوم
    "To judge the whole day, give a scenario `duration_h: 24`": ولتقييم اليوم كله اجعل duration_h في السيناريو 24

  assumptions:
    Design code: كود التصميم
    Egyptian code for water networks: الكود المصري لشبكات المياه
    Refaat (2014), {rest}: رفعت (2014)، {rest!t}
    a course on the Egyptian code; the official text was not compared: دورة في الكود المصري؛ لم تُقارن بالنص الرسمي
    table {id}; the middle of each range: الجدول {id}؛ منتصف كل مدى
    tables {id} to {id2}; the top of each range: الجداول من {id} إلى {id2}؛ أعلى كل مدى
    chapter {n} and table {id}; the factors of its worked example: الفصل {n} والجدول {id}؛ معاملات المثال المحلول
    table {id} and chapter {n}; the top of each range: الجدول {id} والفصل {n}؛ أعلى كل مدى
    chapter {n} and the master-plan test: الفصل {n} واختبار المخطط العام
    chapter {n}; the bottom of each range, and the middle for old cast iron: الفصل {n}؛ أدنى كل مدى، ومنتصفه للزهر القديم
    the daily curve: منحنى الاستهلاك اليومي
    default: قيمة افتراضية
    the code: الكود
    the code's default: القيمة الافتراضية في الكود
    the model: النموذج
    the loading: حالة التحميل
    the census: التعداد
    the curve: المنحنى
    an override: قيمة معدلة
    the last year that the scenario names: آخر سنة يذكرها السيناريو
    "a label: no year is given": "للتسمية فقط: لم تُحدد سنة"
    estimated from the catalogue: مقدر من قائمة الأسعار
    "synthetic: estimated from the catalogue": "افتراضي: مقدر من قائمة الأسعار"
    Least pressure: أقل ضغط
    Greatest pressure: أقصى ضغط
    Least pressure where there is no demand: أقل ضغط حيث لا استهلاك
    Least pressure during a fire: أقل ضغط أثناء الحريق
    Greatest velocity: أقصى سرعة
    Least velocity: أقل سرعة
    Greatest gradient: أقصى ميل هيدروليكي
    Least diameter: أقل قطر
    Greatest water age: أقصى عمر للمياه
    Breaches that call for projects: المخالفات التي تستدعي مشروعات
    gradient: الميل الهيدروليكي
    low-velocity: السرعة المنخفضة
    dead-end: النهايات الميتة
    Loading: حالة التحميل
    average-day: يوم متوسط
    average: متوسط الاستهلاك اليومي
    max-month: أقصى استهلاك شهري
    max-day: أقصى استهلاك يومي
    max-hour: أقصى استهلاك في الساعة
    Duration: مدة التحليل
    Demand model: نموذج الاستهلاك
    DDA: استهلاك ثابت مهما كان الضغط
    PDA: استهلاك تابع للضغط
    Pressure for full demand: الضغط اللازم للاستهلاك الكامل
    Demand during a fire: الاستهلاك أثناء الحريق
    "Demand during a fire: hour of the clock": ساعة الاستهلاك أثناء الحريق
    the mean of the peak day: متوسط يوم الذروة
    Fire burning at {place}: حريق عند {place}
    Factor on the model's own demands: معامل استهلاك النموذج
    People, estimated from the model's mean demand: عدد السكان مقدراً من متوسط استهلاك النموذج
    at the code's {n} L/day for a {id}: بمعدل الكود {n} لتر/يوم ({id!t})
    Fire flow for the estimated people: تصرف الحريق لعدد السكان المقدر
    Allocation: توزيع الاستهلاك
    area: المساحات
    existing: الاستهلاك القائم
    equal: بالتساوي
    "{id} growth from {years}": "{id!t} من بيانات {years}"
    "{id} growth at {n} % a year from {years}": "{id!t} بمعدل {n} % سنوياً من بيانات {years}"
    no growth from {years}: بلا نمو، من بيانات {years}
    growth of use since {n}: زيادة استهلاك الفرد منذ {n}
    losses, not peaked: الفاقد، بلا معامل ذروة
    industry, not peaked: الاستهلاك الصناعي، بلا معامل ذروة
    use of {id}: "استهلاك: {id!t}"
    hospital: مستشفى
    hotel: فندق
    school: مدرسة
    mosque: مسجد
    office: مكتب
    mean of the peak day's curve: متوسط منحنى يوم الذروة
    Roughness change of {n} pipes from {n2}: تغير معامل الاحتكاك في {n} ماسورة منذ {n2}
    a year: سنوياً
    L/day: لتر/يوم
    L/s/ha: لتر/هكتار/ث
    x: ×
    Price of a booster station: سعر محطة الرافع
    Price of pumps: سعر الطلمبات
    Price of fitting or resetting a valve: سعر تركيب محبس أو ضبطه
    Price of tank storage: سعر التخزين العالي
    Price of ground storage: سعر التخزين الأرضي
    Price of supply: سعر الإنتاج
    Priority projects are needed by: سنة الحاجة للمشروعات ذات الأولوية
    First year of the first period: بداية الخطة الأولى
    Discount rate: معدل الخصم
    Roughness of new pipe, unless the catalogue gives one: معامل احتكاك المواسير الجديدة ما لم تحدده قائمة الأسعار

  the page:
    Map: الخريطة
    Tables: الجداول
    "Warnings: {n}": "التحذيرات: {n}"
    Worst of the day: أسوأ قيمة في اليوم
    Worst of the run: أسوأ قيمة في مدة التحليل
    Search by ID: ابحث برقم العنصر
    Nothing has such an ID: لا يوجد عنصر بهذا الرقم
    Not in the network that is shown: غير موجود في الشبكة المعروضة
    Zoom in: تكبير
    Zoom out: تصغير
    Show the whole network: عرض الشبكة كاملة
    Show on the map: عرض على الخريطة
    No colour: بلا تلوين
    Click an element or a project for its values: انقر على عنصر أو مشروع لعرض قيمه
    Drag to pan, and scroll or pinch to zoom: اسحب لتحريك الخريطة، وكبّر بعجلة الفأرة أو بإصبعين
    Filter: تصفية
    Filter by column: تصفية حسب العمود
    No row matches: لا يوجد صف مطابق
    Previous: السابق
    Next: التالي
    Close: إغلاق
    No breach: بلا مخالفة
    Only flagged: للتنبيه فقط
    Calls for a project: تستدعي مشروعاً
    "To keep this file small, the slider and the curves have {n} of the {n2} steps": "لتصغير حجم الملف يعرض شريط الزمن والمنحنيات {n} من أصل {n2} خطوة"
    The worst values are those of every step: أما أسوأ القيم فمن جميع الخطوات
    The map and the tables need JavaScript and a recent browser: تحتاج الخريطة والجداول إلى متصفح حديث يعمل فيه JavaScript
    The workbook has the same tables: والجداول نفسها موجودة في ملف Excel
    Max demand: أقصى استهلاك

  studies and comparisons:
    "Cases done: {n} of {n2}": "الحالات المنجزة: {n} من {n2}"
    "Cases that meet the criteria as the network stands: {n}": "الحالات التي تستوفي فيها الشبكة القائمة المعايير: {n}"
    "Projects that some future needs: {n}": "المشروعات التي يحتاجها مستقبل محتمل واحد على الأقل: {n}"
    "Projects that every future needs: {n}, at a cost of {price}": "المشروعات اللازمة في كل الأحوال: {n}، بتكلفة {price}"
    "Junctions short of pressure in some samples: {n}": "العقد ناقصة الضغط في بعض العينات: {n}"
    "Junctions short of pressure in most samples: {n}": "العقد ناقصة الضغط في معظم العينات: {n}"
    "Shares and chances leave out the cases that failed, which may be the worst, in: {ids}": "النسب والاحتمالات لا تشمل الحالات التي تعذر إتمامها، وقد تكون هي الأسوأ، في: {ids}"
    "The plan does NOT meet the criteria in: {ids}": "الخطة لا تستوفي المعايير في: {ids}"
    The plan does NOT meet the criteria: الخطة لا تستوفي المعايير
    "The engine wntr does not confirm the pressures of: {ids}": "المحرك wntr لا يؤكد ضغوط: {ids}"
    The engine wntr did not converge: لم يتقارب حل المحرك wntr
    "Costs are ranked as if these currencies were one: {ids}": "رُتبت التكاليف كأن هذه العملات عملة واحدة: {ids}"
    "These folders hold an earlier run's results, which are no part of this one: {ids}": "هذه المجلدات تحوي نتائج تشغيل سابق ليست من هذا التشغيل: {ids}"
    "The study's growth rate does not apply to {ids}, with no count of people to grow from": "معدل النمو في الدراسة لا يسري على {ids} لعدم وجود تعداد يبدأ منه"
    The hydraulic equations did not converge, so its numbers cannot be trusted: لم يتقارب حل المعادلات الهيدروليكية، فلا يُعتمد على أرقامها
    "{id} and {n} more: {rest}": "{id} و{n} غيرها: {rest!t}"
    The projects that most futures need come first, then those that are most often a priority, then the cheapest for each person helped: تتقدم المشروعات اللازمة في أكثر الأحوال، ثم الأكثر تكراراً كأولوية، ثم الأقل تكلفة لكل مستفيد
    Each work has the size and cost of the future that asks most of it: لكل عمل مقاسه وتكلفته في أشد الأحوال طلباً له
    The share of samples in which a junction fails as the network stands: نسبة العينات التي تخالف فيها العقدة المعايير في الشبكة القائمة
    At least and At most bound the chance at 95 % confidence: الحدان الأدنى والأقصى للاحتمال عند ثقة 95 %
    Junctions that fail in no sample are left out: لا تُعرض العقد التي لا تخالف في أي عينة
    No junction fails in any sample: لا تخالف أي عقدة في أي عينة
    The worst light case of each town, run again on the engine wntr: أسوأ حالة مختصرة لكل مدينة، أعيد تشغيلها على المحرك wntr
    "Further rows on the sheet Cases: {n}": "صفوف أخرى في ورقة الحالات: {n}"
    "Further rows in {id}: {n}": "صفوف أخرى في {id}: {n}"
    "Chance of too low a pressure: {id}": "احتمال انخفاض الضغط: {id}"
    "The base is {name}": "أساس المقارنة هو {name}"
    A difference is a scenario's value less the base's: الفرق هو قيمة السيناريو مطروحاً منها قيمة الأساس
    "Difference in lowest pressure: {one} less {other}": "الفرق في أدنى ضغط: {one} ناقص {other}"
    "Difference in highest velocity: {one} less {other}": "الفرق في أقصى سرعة: {one} ناقص {other}"
    It shares no junction ID with the base: لا يشترك مع الأساس في أي عقدة
    Nothing differs: لا يوجد فرق
    Case: الحالة
    Cases: الحالات
    Cases that failed: حالات تعذر إتمامها
    The first projects: المشروعات الأولى
    The projects of all towns: مشروعات جميع المدن
    Chances: الاحتمالات
    Chance: الاحتمال
    Chance of failing: احتمال المخالفة
    Chance of too low a pressure: احتمال انخفاض الضغط
    Chance of too little fire flow: احتمال نقص تصرف الحريق
    At least: على الأقل
    At most: على الأكثر
    Confirmation: التأكيد
    Town: المدينة
    File: الملف
    Future: المستقبل المحتمل
    Futures: الأحوال المدروسة
    Futures needing: الأحوال التي تحتاجه
    Futures that need it: الأحوال التي تحتاجه
    Futures where it is a priority: الأحوال التي يكون فيها ذا أولوية
    Needed whatever happens: لازم في كل الأحوال
    Growth (% a year): النمو (% سنوياً)
    Use per person (L/day): استهلاك الفرد (لتر/يوم)
    Change set: مجموعة التعديلات
    Sample: العينة
    Samples: العينات
    Use factor: معامل الاستهلاك
    Roughness factor: معامل الخشونة
    Lowest pressure at a consumer: أدنى ضغط عند مستهلك
    Junctions short: العقد ناقصة الضغط
    People short: السكان المتأثرون
    Pipes too fast: المواسير زائدة السرعة
    Hydrants failing: حنفيات الحريق المخالفة
    Meets the criteria: تستوفي المعايير
    Meets them with projects: تستوفيها بالمشروعات
    Trusted: يُعتمد عليها
    Priority cost: تكلفة مشروعات الأولوية
    Currency: العملة
    Cause: السبب
    Code: الرمز
    Message: الرسالة
    Size: المقاس
    Least cost: أقل تكلفة
    Sized in: الحالة الحاكمة للمقاس
    Worst pressure: أسوأ ضغط
    Best pressure: أفضل ضغط
    Done: منجزة
    Failed: متعذرة
    Scenario: السيناريو
    Inputs: المدخلات
    Inputs that differ: المدخلات المختلفة
    Elements: العناصر
    Elements that differ: العناصر المختلفة
    Lowest pressure of the day: أدنى ضغط في اليوم
    Highest velocity of the day: أقصى سرعة في اليوم
    Works of the plans: أعمال الخطط
    Column: العمود
    Base: الأساس
    Cost difference: فرق التكلفة
    Added: مضاف
    Removed: محذوف
    Changed: معدل
    Base min pressure: أدنى ضغط في الأساس
    Base max velocity: أقصى سرعة في الأساس
    Base breaches: المخالفات في الأساس
    Base project: المشروع في الأساس
    Base kind: النوع في الأساس
    Base size: المقاس في الأساس
    Base cost: التكلفة في الأساس
    Base needed by: سنة الحاجة في الأساس
