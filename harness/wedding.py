"""A wedding's replies, with twelve fields and no message. Every name is made up."""

import random

GIVEN = ("Ada", "Bram", "Chidi", "Dana", "Emre", "Farah", "Gus", "Hana", "Inès", "Jörg")
GIVEN += ("Kenji", "Lena", "Mateo", "Nora", "Omar", "Pia", "Ruth", "Sam", "Tariq", "Una")
FAMILY = ("Okafor", "Weiß", "Nair", "Reyes", "Holm", "Olsen", "Sato", "Novak", "Dubois", "Kaya")
SONGS = ("September", "Dancing Queen", "Jai Ho", "Volare", "Hey Ya!", "Superstition", "La Bamba")


def replies(count=200):
    chance = random.Random(7)
    for number in range(count):
        given, family = GIVEN[number % len(GIVEN)], FAMILY[number // len(GIVEN) % len(FAMILY)]
        comes = chance.random() < 0.8

        def one_of(*answers, comes=comes):
            return chance.choice(answers) if comes else ""

        yield {
            "name": f"{given} {family}",
            "email": f"guest{number}@example.org",
            "phone": f"+44 7700 9{number:05}",
            "attending": "Yes" if comes else "No",
            "guests": one_of("1", "2", "2", "2", "3", "4"),
            "meal": one_of("Beef", "Beef", "Fish", "Vegetarian"),
            "events": chance.sample(["Ceremony", "Dinner", "Brunch"], chance.randint(1, 3)) if comes else "",
            "allergies": one_of("", "", "", "", "Nuts", "Gluten"),
            "shuttle": one_of("Yes", "No"),
            "side": chance.choice(["Maya", "Tom"]),
            "song": one_of("", f"{chance.choice(SONGS)} ({1960 + number % 60})"),
            "postcode": f"BS{number % 40 + 1} {number % 9}QT",
        }
