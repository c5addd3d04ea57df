"""This module has the one table of what each language needs for its addresses to be read.

All languages are in force at once, since a map does not say which it uses. To add one, add a row.
"""

from typing import NamedTuple


class Language(NamedTuple):
    """A `Language` lists the words of addresses, parted by spaces. Accents do not matter.

    An entry like "avenue=av/ave" is a word with its abbreviations. "_" stands for a space.
    """

    street_types: str  # the words that say what kind of street it is
    street_endings: str = ""  # the same, for those that may end a longer word
    qualifiers: str = ""  # the words that make another street's name of a name, as "old" does
    directions: str = ""  # qualifiers that may also follow the name
    titles: str = ""  # what may be left out before a person's name
    fillers: str = ""  # what may be left out anywhere
    town_links: str = ""  # the words, besides fillers, at which a town's short name ends
    ordinals: str = ""  # from the first upwards; "/" parts the words for one number
    name_words: str = ""  # common words of street names, which are never taken for typos
    number_words: str = ""  # what may stand before a house number
    number_suffixes: str = ""  # what may follow a house number as a letter does
    units: str = ""  # the words before the number or letter of a flat, a floor or a door
    unit_details: str = ""  # the words that say where in a building, and need no number
    firms: str = ""  # the words that end a firm's name
    countries: str = ""
    postcode: str = ""  # the pattern of a postcode's district, where a finer part follows it
    is_number_first: bool = False  # whether the house number usually stands before the street
    is_type_first: bool = False  # whether a street's name starts with its type
    has_staircases: bool = False  # whether the A of "5 A" is a staircase of house 5
    # The words of the headings of a table's columns, for each part of an address.
    address_headings: str = ""
    number_headings: str = ""
    postcode_headings: str = ""
    town_headings: str = ""
    heading_fillers: str = ""  # what may stand beside those words


# fmt: off
LANGUAGES = {
    "English": Language(
        street_types="street=st road=rd avenue=av/ave/avn lane=ln/la drive=dr/drv close=cl "
        "court=ct/crt place=pl square=sq crescent=cres/cr terrace=ter/terr/tce way=wy row walk=wk "
        "gardens=gdns/gdn grove=gr/grv boulevard=blvd/bd highway=hwy parkway=pkwy/pky circle=cir "
        "trail=trl/tr alley=aly parade=pde mews plaza=plz turnpike=tpke expressway=expy loop "
        "freeway=fwy route=rte/rt crossing=xing cove=cv approach=app esplanade=esp quay wharf "
        "run path trace=trce bypass=byp causeway=cswy circus promenade=prom yard=yd",
        qualifiers="old new upper=upr lower=lwr great=gt little=lt back front middle high inner "
        "outer saint=st mount=mt fort=ft extension=ext",
        directions="north=n/nth south=s/sth east=e west=w northeast=ne northwest=nw southeast=se "
        "southwest=sw",
        titles="doctor=dr reverend=rev junior=jr sir",
        fillers="the of and",
        town_links="upon on under in by",
        ordinals="first second third fourth fifth sixth seventh eighth ninth tenth eleventh "
        "twelfth thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth "
        "twentieth",
        name_words="park=pk green=grn heights=hts point=pt ridge=rdg creek=crk center=ctr "
        "centre=ctr valley=vly mountain=mtn hill=hl hills mill mills hall well wells bell oak oaks "
        "ash elm elms pine pines pike vine lime line lake lakes main maine king kings queen queens "
        "beech beach birch church brook brooks bridge field fields wood woods forest forrest "
        "meadow=mdw meadows=mdws spring=spg springs=spgs "
        "water castle manor=mnr marsh market=mkt chapel "
        "station=stn view=vw rise industrial=ind estate=est estates=ests cottages=cotts county=co "
        "buildings=bldgs hollow=holw landing=lndg harbor=hbr harbour=hbr junction=jct island=is "
        "village=vlg canyon=cyn county_road=cr state_route=sr state_road=sr farm_to_market_road=fm "
        "martin_luther_king=mlk",
        number_words="no number",
        units="flat apartment apt unit suite ste room rm floor fl flr level building bldg block "
        "lot plot studio office dept box space spc trailer trlr",
        unit_details="basement ground top rear upstairs downstairs penthouse ph reception",
        firms="ltd limited plc llp llc inc corp co company",
        countries="united_kingdom great_britain england scotland wales northern_ireland usa "
        "united_states united_states_of_america",
        postcode=r"[a-z]{1,2}\d[a-z\d]?(?= ?\d[abd-hjlnp-uw-z]{2}\b)|\d{5}(?=-?\d{4}\b)",
        is_number_first=True,
        address_headings="address addr street road",
        number_headings="house housenumber houseno building",
        postcode_headings="postcode zip zipcode postal postalcode post",
        town_headings="town city village suburb locality municipality",
        heading_fillers="and line full formatted mailing",
    ),
    "German": Language(
        street_types="",
        street_endings="straße=str/st weg=wg/w gasse=g platz=pl allee ring damm ufer steig steg "
        "pfad chaussee promenade graben markt",
        qualifiers="alte alter altes alten neue neuer neues neuen obere=ob oberer=ob oberen=ob "
        "untere=unt unterer=unt unteren=unt große=gr großer=gr kleine=kl kleiner=kl hintere "
        "hinterer vordere vorderer mittlere mittlerer innere äußere am=a an=a auf=a im=i in=i "
        "zum=z zur=z bei=b beim hinter unter vor der=d dem=d den=d des=d von=v sankt=st bad",
        directions="nord süd ost west",
        titles="doktor=dr professor=prof bürgermeister=bgm pfarrer=pfr",
        town_links="am an a im in i bei b ob vor der dem d",
        name_words="berg burg bach buch buchen birken eichen eiben erlen eulen linden finken kirch "
        "kirsch wald wall feld mühl schul see weiden wiesen rosen garten hafen hasen tal hof dorf",
        number_words="nr nummer hausnummer hausnr hnr",
        units="wohnung whg top tür stiege stock etage og ug zimmer haus gebäude halle tor eingang "
        "aufgang appartement app postfach",
        unit_details="eg dg erdgeschoss dachgeschoss obergeschoss hinterhaus vorderhaus "
        "rückgebäude seitenflügel links rechts mitte",
        firms="gmbh ag kg ohg gbr ug ev anstalt",
        countries="deutschland germany österreich austria schweiz switzerland liechtenstein",
        address_headings="adresse anschrift straße str",
        number_headings="haus hausnummer hausnr hnr",
        postcode_headings="plz postleitzahl",
        town_headings="ort stadt wohnort gemeinde ortsteil",
        heading_fillers="und zeile",
    ),
    "Portuguese": Language(
        street_types="rua=r avenida=av/ava/ave/avd/avda travessa=tv/trav/trv praça=pç/pc/pr/pça "
        "praceta=pct/pcta largo=lg/lgo/l estrada=estr/est alameda=al calçada=cç/calç/cc beco=bc "
        "caminho=cam/cm rotunda=rot bairro=br/bº urbanização=urb quinta=qta escadinhas viela "
        "azinhaga=az pátio rampa",
        qualifiers="nova novo velha velho são=s santo=sto/s santa=sta/s",
        titles="doutor=dr doutora=dra professor=prof professora=profa engenheiro=eng/engo dom=d "
        "dona=d padre=pe general=gen/gal almirante=alm coronel=cel/cor capitão=cap tenente=ten "
        "comandante=cmdt/cmte marechal=mal conselheiro=cons presidente=pres arquiteto=arq",
        fillers="de da do das dos e",
        ordinals="primeiro/primeira/um segundo/segunda/dois terceiro/terceira/três quatro cinco "
        "seis sete oito nove dez onze doze treze catorze quinze dezasseis dezassete dezoito "
        "dezanove vinte",
        name_words="nossa=n/na/nsa senhora=sra senhor=sr infante=inf marquês=mq/marq nacional=nac "
        "fonte ponte monte porto porta horta paz sol sul mar rio estrada_nacional=en",
        number_words="n no nr num número",
        units="andar piso lote lt loja lj bloco bl fração fracção apartamento apto ap sala porta "
        "casa armazém",
        unit_details="esq esquerdo dto dt dir drt direito frente frt fte trás tras rc cave cv",
        firms="lda sa unipessoal",
        countries="portugal",
        postcode=r"\d{4}(?=(?: ?- ?)?\d{3}\b)",
        is_type_first=True,
        address_headings="morada endereço rua",
        number_headings="porta",
        postcode_headings="cp cep postal",
        town_headings="localidade cidade concelho freguesia",
        heading_fillers="completa",
    ),
    "Finnish": Language(
        street_types="bulevardi",
        street_endings="katu=k tie=t kuja=kj polku=p tori aukio=auk ranta=r kaari=kri rinne=rn "
        "raitti väylä puisto=ps mäki esplanadi=espl piha linja kierto portti silta penger",
        qualifiers="vanha uusi iso pieni ylä ala",
        directions="pohjoinen=pohj eteläinen=et/etel itäinen=it läntinen=länt",
        name_words="kuusi koivu kivi koulu kirkko kisko mylly",
        number_words="nro",
        units="as asunto rappu porras krs kerros huoneisto talo lh liiketila",
        firms="oy oyj ky tmi ry",
        countries="suomi finland",
        has_staircases=True,
        address_headings="osoite katuosoite lähiosoite toimitusosoite katu",
        number_headings="talo talonumero",
        postcode_headings="postinumero postinro",
        town_headings="postitoimipaikka toimipaikka kaupunki kunta paikkakunta",
        heading_fillers="ja nro toimitus asiakkaan",
    ),
    "Swedish": Language(
        street_types="",
        street_endings="gatan=g gata=g vägen=v väg=v gränden=gr gränd=gr stigen torget esplanaden",
        qualifiers="gamla nya stora lilla övre nedre",
        directions="norra=n södra=s östra=ö västra=v",
        units="bostad bst lgh trappa",
        firms="ab",
        has_staircases=True,
        address_headings="adress gatuadress gata",
        postcode_headings="postnummer",
        town_headings="postort stad",
    ),
    "French": Language(
        street_types="rue=r avenue=av boulevard=bd/bld place=pl chemin=ch impasse=imp quai route",
        qualifiers="saint=st sainte=ste vieux vieille grand grande petit petite",
        titles="docteur=dr général=gal",
        fillers="de du des la le",
        town_links="sur en",
        number_suffixes="bis ter",
        units="étage bâtiment bât escalier",
        firms="sarl sas",
        countries="france",
        is_number_first=True,
        is_type_first=True,
        address_headings="adresse rue voie",
        town_headings="ville commune",
    ),
}
# fmt: on
