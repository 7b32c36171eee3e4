# Arabic, written by a language model and not checked by a translator. Where Refaat's course on the Egyptian code has a
# term, it is used. Letter case and a final full stop do not matter in a key. The groups only keep the file in order.
direction: right-to-left
translations:
  punctuation:
    ", ": "، "
    "; ": "؛ "
    "{id}: {rest}": "{id}: {rest!t}"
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
    Population and demand: السكان والاستهلاك
    Where the network breaks the criteria: مواضع مخالفة الشبكة للمعايير
    Cost of the projects: تكلفة المشروعات
    Later projects: مشروعات لاحقة
    Interim works: أعمال مؤقتة
    "The results for {years} cannot be trusted": "لا يمكن الاعتماد على نتائج {years}"
    Read the warnings below: راجع التحذيرات أدناه
    "As it stands, the network does not meet the criteria in {years}": "الشبكة بوضعها الحالي لا تستوفي المعايير في {years}"
    "As it stands, the network meets the criteria in {years}": "الشبكة بوضعها الحالي تستوفي المعايير في {years}"
    "The scenario has no plan, so no projects were sought": لا يتضمن السيناريو مخططاً، فلم تُقترح مشروعات
    "Projects: {n}, at a cost of {n2}": "عدد المشروعات {n}، وتكلفتها {n2}"
    "Projects: {n}, at a cost of {n2} EGP": "عدد المشروعات {n}، وتكلفتها {n2} جنيه"
    "Projects: {n}, at a cost of {n2} {currency}": "عدد المشروعات {n}، وتكلفتها {n2} {currency}"
    "With each one built in time, the network meets the criteria in {years}": "وبتنفيذ كل منها في موعده تستوفي الشبكة المعايير في {years}"
    "The plan does NOT meet the criteria in {years}": "المخطط لا يستوفي المعايير في {years}"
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
    Head: الرافع
    Water power: القدرة المائية
    Power: القدرة
    Type: النوع
    Setting: قيمة الضبط
    Setting unit: وحدة الضبط
    Tag: الوسم
    Comment: تعليق
    X: س
    Y: ص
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
    Not to scale: الرسم بلا مقياس
    "Labels left out for lack of room: {n}": "تسميات حُذفت لضيق المكان: {n}"
    "The network has no coordinates, so the drawings were not written": ليس للشبكة إحداثيات، فلم تُكتب الرسومات
