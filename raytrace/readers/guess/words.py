"""The words that name layers, blocks and attributes, without accents and in lower case.

A word matches a whole word of a name. A * lets it run on at that end, as in compounds and in scripts without spaces.
"""

KINDS = {
    "wall": """wall walls *wall *walls wall* partition* masonry brickwork blockwork drywall gib facade* *fassade*
        *wand *wande *waende *wanden *mauer* mur murs mure muri muro muros muret* muratur* muur muren *muur *muren
        cloison* voile voiles maconnerie* pared* tabiq* mamposter* alvenaria* alv divisoria* paret* tramezz* envans
        *vagg* *vegg* *vaeg* *seina* scian* stena steny stene zdi zdivo pricky zid zidovi zidarie perete pereti
        fal falak *falak duvar* dinding tembok tuong qiang *стен* *стін* перегород* кладк* τοιχ*
        *墙* *牆* *壁* *벽* *جدار* *جدران* *حائط* *حوائط* *دیوار* קיר* *ผนัง* *दीवार*""",
    "column": """column* col cols colonn* colonne* coluna* colum pillar* pilar* pilier* pilastr* poteau* *stutze* *stuetze*
        *saule* kolom* kolon* pelare slup* sloup* колонн* *柱* *기둥*""",
    "door": """door* *door *doors tur turen tuer tuere tueren *turen *tueren *tuer innentur porte portes porta portas
        puerta* deur* *deuren dorr* dor dore ovi ovet drzwi dvere vrata usa usi ajto* kapi* pintu cua двер* πορτ*
        *门* *門* *ドア* *扉* 문 *출입문* *باب* *ابواب* *ประตู* דלת*""",
    "window": """window* *window *windows win wins wind windw wdw glaz* glass* glas *fenster* verglas* fenetre* vitr*
        ventan* vidrio* cristal* crystal* janela* vidro* finestr* vetr* raam ramen fonster* vindu* ikkuna* okna okno
        ferestre ablak* pencere* jendela окн* окон* вікн* витраж* παραθυρ* *窗* *窓* *창* *ガラス* *玻璃* *幕墙*
        *نافذ* *نوافذ* *شباك* *หน้าต่าง* חלון חלונות curtainwall* curtain cwmg""",
    "opening": """opening* aperture* abertura* apertur* ouverture* menuiserie* carpinteria* esquadria* caixilh* infiss*
        serrament* vano vanos *offnung* *oeffnung* kozijn* stolarka проем* *建具* *开口* *開口*""",
    "building": """building* *building *buildings bldg* bld blda bldl blds footprint* house houses *gebaude* *gebaeude*
        bauwerk* bati batis batiment* immeuble* edific* edif constru construccion* construcao construcoes predio*
        fabbricat* gebouw* bebouwing pand panden byggnad* bygning* rakennu* budyn* budov* zgrad* cladir* epulet*
        bina binalar bangunan jmd здани* строени* будівл* κτιρι* *建筑* *建築* *建物* *房屋* *居民地* *건물* *مبان*
        *مبنى* *อาคาร*""",
    "terrain": """terrain* topo* ground dtm dem tin dgm mnt gelande* gelaende* terreno* relief рельеф* *地形*""",
    "vegetation": """forest* woodland* woods wald foret* bosque* bosco floresta* bos skog лес *森林*""",
}

# These say that a layer only describes, carries or stands beside what its other words name.
ASIDES = """text texts texte texto* testo txt* *text anno* note* dim dims dimen* iden tag tags label* symb* legend* title* number* numb nr
    cota* cote* quote* *bemass* *beschrift* leader* defpoints viewport* vport* nplt axis axes achse* eje ejes eixo*
    grid* centerline* centreline* cntr stem footing* footer* found* fndn fundament* ciment* fondation* demo demol*
    abbruch* remove* below above ovhd overhead hidden head header* lintel* sill* elev elevation* ansicht* alzado*
    sect section* detail* detl roof* dach* ceil* clng furn* *mobel* *moebel* mobil* mueble* meuble* arred* light* lite
    lamp* elec* elek* socket* switch* outlet* power plumb* hvac duct* pipe* tile* paint* decor* skirting cabinet*
    casework shadow* setback* boundary parcel* outdoor* indoor* wallpaper firewall
    текст* размер* оси мебел* демонт* *标注* *文字* *尺寸* *轴* *編號* *编号* *家具* *寸法* *注记* *치수* *가구*"""

# These name something else, unless a word of a kind stands beside them.
OTHERS = """road* street* highway* path* rail* water* river* park* landuse natural amenity contour* tree* plant* planting
    arbol* arbre* baum* strasse* calle* route* voirie stair* strs *treppe* escal* scala scale sanit* fixt* equip* eqpm
    appliance* floor* flor slab* beam* joist* projection* proyec* hatch* texture* area* room* raum* space* zone*
    border* frame* sheet* logo north car cars vehicle* people kitchen* bath* toilet* wc sink* sofa* chair* table* desk*
    bed beds case fence* дорог* лестн* *道路* *楼梯* *階段* *水系* *植被*"""

PATTERNS = "patt pattern* hatch* hach* *schraff* fill* poche finish* fnsh insul* *dammung* штрих* *填充*"
LOW = "low prht half dwarf knee parapet* bajo bajos bas basse baixa *brustung* *bruestung* muret murete mureta *矮墙* *腰壁*"

MATERIALS = {
    "concrete": "concrete conc *beton* hormigon concreto betao calcestruzzo *бетон* *混凝土*",
    "brick": "brick* masonry *ziegel* mauerwerk brique* ladrillo* tijolo* matton* baksteen кирпич* *砖*",
    "plasterboard": "plasterboard drywall gypsum gyp gib stud gips* trockenbau* placo* pladur cartongesso гипс* гкл",
    "glass": "glass* glas glaz* verre vidrio vidro vetro стекл* *玻璃*",
    "wood": "wood wooden timber holz* bois madera madeira legno hout дерев*",
    "metal": "metal* steel stahl* acier acero acciaio staal металл*",
}

HEIGHTS = """height* *height hgt ht h hoehe *hohe *hoehe hauteur* altura* altezza* hoogte hojd* wysokosc vyska
    yukseklik высот* *高度* *高さ* 높이 relh* relhmax measuredheight"""
STOREYS = """levels *levels floors floor *floors storey* *storeys stories *stories nfloor* *geschoss* etage* niveaux plantas pisos
    andares pavimentos piani bouwlagen kondygnac* этаж* *层数* *楼层* *階数* *층수*"""
BASES = "min minimum base ground sol bottom"
NUMBERING = "number* *nummer* numero* num no nr id addr* address* adress* номер* *门牌*"

# The element codes of ISO 13567 by SfB, and of Uniclass.
CODES = {
    "wall": r"[a-z]{1,2}[-_]{0,2}2[12]\d?[-_]|(?:[a-z]{1,2}[-_])?(?:g25\d?|ef_25_10|ef_25|ss_25_1\d)(?![\d_]\d)",
    "column": r"[a-z]{1,2}[-_]{1,2}28[-_]|(?:[a-z]{1,2}[-_])?(?:g26\d?|ss_20_30)\b",
    "window": r"[a-z]{1,2}[-_]{0,2}31[-_]|(?:[a-z]{1,2}[-_])?(?:g321|ss_25_30_95)",
    "door": r"[a-z]{1,2}[-_]{0,2}32[-_]|(?:[a-z]{1,2}[-_])?(?:g322|ss_25_30_20)",
    "opening": r"(?:[a-z]{1,2}[-_])?ef_25_30",
}
